import type { Random } from './random.js';

export type LinkRow = [from: number, to: number, weight: number];

interface Site {
  x: number;
  y: number;
}

const SITES_PER_CITY = 12;
const KM_BETWEEN_CITIES = 300;

/**
 * A network like an operator's, with nodes numbered from 1 and weights in whole km. Sites crowd around cities, and each
 * links to the nearest of those built before it: to one, or for redundancy to two. More nodes cover more land.
 */
export function ispNetwork(random: Random, nodeCount: number): LinkRow[] {
  const cityCount = Math.ceil(nodeCount / SITES_PER_CITY);
  const width = KM_BETWEEN_CITIES * Math.sqrt(cityCount);
  const sites: Site[] = [];
  const links: LinkRow[] = [];
  for (let node = 0; node < nodeCount; node++) {
    const isCity = node < cityCount;
    const site = isCity
      ? { x: width * random.next(), y: width * random.next() }
      : near(random, sites[random.below(cityCount)]);
    for (const [other, km] of nearest(sites, site, isCity ? 2 + random.below(2) : 1 + random.below(2))) {
      links.push([node + 1, other + 1, Math.ceil(km)]);
    }
    sites.push(site);
  }
  return links;
}

function near(random: Random, { x, y }: Site): Site {
  const [km, angle] = [0.7 * KM_BETWEEN_CITIES * random.next(), 2 * Math.PI * random.next()];
  return { x: x + km * Math.cos(angle), y: y + km * Math.sin(angle) };
}

function nearest(sites: Site[], { x, y }: Site, count: number): [site: number, km: number][] {
  const found: [number, number][] = [];
  for (let site = 0; site < sites.length; site++) {
    const km = Math.sqrt((sites[site].x - x) ** 2 + (sites[site].y - y) ** 2);
    if (found.length === count && km >= found[count - 1][1]) continue;
    found.push([site, km]);
    found.sort((a, b) => a[1] - b[1]).splice(count);
  }
  return found;
}
