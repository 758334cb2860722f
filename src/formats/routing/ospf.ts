/** The link-state database of OSPFv2. */

import { quote, Refusal } from '../../protocol/refusal.js';
import { groupBy } from '../grouping.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { findSubnet, lengthOfMask, otherAddress, subnetOf } from './addresses.js';
import type { Adjacency } from './adjacency.js';
import { type Area, addAreas, type Lan } from './areas.js';
import { type Lsa, type RouterLink, readLsas } from './ospf-lsas.js';

export const OSPF_MAX_METRIC = 0xffff;
/** An LSA of this age has been withdrawn. */
const MAX_AGE = 3600;
/** The top bit of the age says only that it does not grow (RFC 1793). */
const DO_NOT_AGE = 0x8000;

const COMMAND = `vtysh -c 'show ip ospf database router json' -c 'show ip ospf database network json'`;
const SOURCES = { from: 'advertising router', to: 'neighbour', fromPort: 'local address', toPort: 'remote address' };

export function parseOspf(text: string, parsed: ParsedTopology): void {
  const { lsas, hasNetworks } = readLsas(text, parsed);
  if (!lsas.some(({ type }) => type === 'router-LSA'))
    throw new Refusal('unreadable-file', `The output holds no router LSA with its links. Send that of ${COMMAND}.`);
  const live = lsas.filter(({ age }) => age % DO_NOT_AGE < MAX_AGE);
  const byArea = [...groupBy(live, ({ area }) => area)].sort(([one], [other]) => one.localeCompare(other, 'en'));
  const areas = byArea.map(([, inArea]) => areaOf(inArea, parsed));
  if (!hasNetworks) for (const lan of areas.flatMap(({ lans }) => lans)) presumeListed(lan);
  addAreas(parsed, areas, { maxMetric: OSPF_MAX_METRIC, sources: SOURCES });
}

/** A router whose only neighbour on a LAN has died stops advertising the LAN. Among three, only its own LSA shows who is there. */
function presumeListed(lan: Lan): void {
  lan.listed = new Set(lan.attachments.map(({ from }) => from));
  if (lan.listed.size <= 2) return;
  const cause = `The output has no network LSAs, which say who is on the LAN of ${quote(lan.id)}`;
  throw new Refusal('unreadable-file', `${cause}. Send that of ${COMMAND}.`);
}

/** The metric of each subnet that the router has an interface on, but no LAN with a designated router. */
function stubsOf({ links }: Lsa): Map<string, number | undefined> {
  const stubs = links.filter(({ type }) => /stub/i.test(type));
  return new Map(stubs.map(({ id = '', data = '', metric }) => [subnetOf(id, lengthOfMask(data)) ?? id, metric]));
}

function checkedLinks({ router, links, linkCount = 0, place }: Lsa, parsed: ParsedTopology): Required<RouterLink>[] {
  const whole = links.filter(
    (link): link is Required<RouterLink> => Boolean(link.id && link.data) && Number(link.metric) >= 0,
  );
  if (router !== undefined && whole.length === links.length && links.length >= linkCount) return whole;
  throw parsed.refuse(place, 'this router LSA is not complete. The output may be cut short');
}

function areaOf(lsas: Lsa[], parsed: ParsedTopology): Area {
  const routerLsas = [
    ...new Map(lsas.filter(({ type }) => type === 'router-LSA').map((lsa) => [lsa.router, lsa])).values(),
  ];
  const teValues = new Map(lsas.map(({ router, address, attributes }) => [`${router} ${address}`, attributes]));
  const area: Area = { routers: [], adjacencies: [], lans: [] };
  const attachments: Adjacency[] = [];
  const stubs: { subnet: string; router: string }[] = [];
  for (const lsa of routerLsas) {
    const { router: from = '' } = lsa;
    const own = stubsOf(lsa);
    area.routers.push({ id: from, place: lsa.place });
    for (const subnet of own.keys()) stubs.push({ subnet, router: from });
    for (const { type, id: to, data: fromPort, metric, place } of checkedLinks(lsa, parsed)) {
      const adjacency = { from, to, fromPort, metric, attributes: teValues.get(`${from} ${fromPort}`), place };
      if (/transit/i.test(type)) attachments.push(adjacency);
      else if (/virtual/i.test(type))
        parsed.warnings.count('Virtual links, which are no cables, left out', () => quote(from));
      else if (!/stub/i.test(type)) {
        const subnet = findSubnet(fromPort, own);
        const details = { subnet, usualMetric: own.get(subnet ?? ''), likelyToPort: otherAddress(fromPort, subnet) };
        area.adjacencies.push({ ...adjacency, ...details });
      }
    }
  }

  const networks = groupBy(
    lsas.filter(({ type }) => type === 'network-LSA'),
    ({ id }) => id,
  );
  const onSubnet = groupBy(stubs, ({ subnet }) => subnet);
  for (const [id, attached] of groupBy(attachments, ({ to }) => to)) {
    // After a change of router ID an old LSA may have the same address. The router that has the address now counts.
    const designated = attached.find(({ fromPort }) => fromPort === id)?.from;
    const network = networks.get(id)?.find(({ router }) => router === designated) ?? networks.get(id)?.[0];
    const subnet = network ? subnetOf(id, network.prefixLength ?? 32) : findSubnet(id, onSubnet);
    // Where the LAN's LSA is withdrawn, its last living router advertises the subnet alone.
    const presumed = network ? [] : (onSubnet.get(subnet ?? '') ?? []).slice(0, 1).map(({ router }) => router);
    area.lans.push({
      id,
      subnet,
      listed: new Set(network?.attached),
      attachments: attached,
      presumed,
      place: attached[0].place,
    });
  }
  return area;
}
