import type { Topology } from '../../src/protocol/topologies.js';
import type { Random } from './random.js';

/** A small, awkward network: ties, zero weights, parallel links, ports, and often more than one part. */
export function awkwardNetwork(random: Random, nodeCount: number): Topology {
  const nodes = Array.from({ length: nodeCount }, (_, index) => ({ id: `n${index}` }));
  const links = Array.from({ length: 2 * nodeCount }, (_, index) => {
    const [from, to] = random.shuffle(nodes);
    return {
      id: `l${index}`,
      from: from.id,
      to: to.id,
      weight: awkwardWeight(random),
      fromPort: `${index}a`,
      toPort: `${index}b`,
    };
  });
  return { nodes, links };
}

export const awkwardWeight = (random: Random) => random.pick([0, 1, 1, 2, 3, 5, 8, 20, 0.1 + 9 * random.next()]);

/** Fails, restores or reweights something, in the network and as a patch. */
export function disturb(random: Random, { nodes, links }: Topology) {
  const down = [...nodes, ...links].filter(({ up }) => up === false);
  const target = down.length > 0 && random.below(2) ? random.pick(down) : random.pick(random.below(4) ? links : nodes);
  if ('weight' in target && random.below(3) === 0) {
    target.weight = awkwardWeight(random);
    return { links: [{ id: target.id, weight: target.weight }] };
  }
  target.up = target.up === false;
  return { ['weight' in target ? 'links' : 'nodes']: [{ id: target.id, up: target.up }] };
}

/** `a-b:20` has a capacity of 20, and `a-b:20:5` a weight of 5 too. Each port is named after the far end. */
export function linksOf(words: string) {
  return words.split(' ').map((word) => {
    const [id, capacity, weight = 1] = word.split(':');
    const [from, to] = id.split('-');
    return {
      id,
      from,
      to,
      fromPort: `to-${to}`,
      toPort: `to-${from}`,
      weight: Number(weight),
      ...(capacity && { capacity: Number(capacity) }),
    };
  });
}
