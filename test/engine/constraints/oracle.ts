/** What a session may do on a network, worked out slowly from the documents alone. */
import type { SessionOptions } from '../../../src/protocol/sessions.js';
import type { Topology } from '../../../src/protocol/topologies.js';

export interface Arc {
  link: string;
  from: string;
  to: string;
  cost: number;
  delay: number;
  capacity: number;
  /** As the engine numbers it. */
  direction: number;
}

/** Both directions of every link that is up and that the policy allows. `isDirected` is false for tunnels, and with no root. */
export function arcsOf({ nodes, links }: Topology, options: SessionOptions, isDirected: boolean): Arc[] {
  const { minimize = 'weight', avoid = {}, requireAny = [], requireAll = [] } = options;
  const isAvoided = (tags: string[] = []) => tags.some((tag) => avoid.tags?.includes(tag));
  const usable = nodes.filter(({ id, up, tags }) => up !== false && !avoid.nodes?.includes(id) && !isAvoided(tags));
  return links.flatMap((link, index) => {
    const { id, from, to, tags = [] } = link;
    if (link.up === false || from === to || ![from, to].every((end) => usable.some((node) => node.id === end)))
      return [];
    if (isAvoided(tags) || avoid.links?.includes(id) || !requireAll.every((tag) => tags.includes(tag))) return [];
    if (requireAny.length > 0 && !requireAny.some((tag) => tags.includes(tag))) return [];
    const sides = [link, { ...link, ...link.reverse }];
    const costs = sides.map(({ weight, delay = 0 }) => ({ weight, delay, hops: 1 })[minimize]);
    return sides.map(({ delay = 0, capacity = Infinity }, side) => ({
      link: id,
      from: side ? to : from,
      to: side ? from : to,
      cost: isDirected ? costs[side] : Math.max(...costs),
      delay,
      capacity,
      direction: 2 * index + side,
    }));
  });
}

export const hostsOf = ({ nodes }: Topology) =>
  new Set(nodes.filter(({ transit }) => transit === false).map(({ id }) => id));

/** The arcs that a tree from this root may use: a host forwards for nobody. */
export const forwarding = (network: Topology, arcs: Arc[], root: string) => {
  const hosts = hostsOf(network);
  return arcs.filter(({ from }) => from === root || !hosts.has(from));
};

/** Bellman-Ford. Nodes out of reach are absent. */
export function distances(arcs: Arc[], root: string, measure: 'cost' | 'delay' = 'cost') {
  const known = new Map([[root, 0]]);
  for (let isMoving = true; isMoving; ) {
    isMoving = false;
    for (const arc of arcs) {
      const distance = (known.get(arc.from) ?? Infinity) + arc[measure];
      if (distance >= (known.get(arc.to) ?? Infinity)) continue;
      known.set(arc.to, distance);
      isMoving = true;
    }
  }
  return known;
}

/** The cheapest arborescence from the root over the members (Dreyfus and Wagner). */
export function cheapestTree(arcs: Arc[], root: string, members: string[]) {
  const terminals = members.filter((id) => id !== root);
  const nodes = [...new Set([root, ...arcs.flatMap(({ from, to }) => [from, to])])];
  const below: Map<string, number>[] = [new Map([[root, 0]])];
  for (let set = 1; set < 1 << terminals.length; set++) {
    const costs = new Map(nodes.map((node) => [node, set === 1 << terminals.indexOf(node) ? 0 : Infinity]));
    for (let part = (set - 1) & set; part > 0; part = (part - 1) & set) {
      for (const [node, cost] of costs) {
        costs.set(node, Math.min(cost, (below[part].get(node) as number) + (below[set ^ part].get(node) as number)));
      }
    }
    for (const _ of nodes) {
      for (const { from, to, cost } of arcs)
        costs.set(from, Math.min(costs.get(from) as number, cost + (costs.get(to) as number)));
    }
    below.push(costs);
  }
  return below[below.length - 1].get(root) as number;
}
