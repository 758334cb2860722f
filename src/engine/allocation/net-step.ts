import type { Edge, Receiver } from '../../protocol/sessions.js';
import type { EdgeDiff, Json, Step } from '../contract.js';
import { DiffBuilder } from '../diff-builder.js';
import { byPair, pairKey, type Tree } from '../tree.js';

function edgeDiff(before: Iterable<Edge>, after: Iterable<Edge>): EdgeDiff {
  const diff = new DiffBuilder<string>();
  const old = new Map(Array.from(before, (edge) => [pairKey(edge), edge]));
  const parents = new Map<string, string>();
  // A tree's edges are in the order of their history, which differs between replicas.
  for (const edge of [...after].sort(byPair)) {
    diff.keep(old.get(pairKey(edge)), edge, edge.to);
    old.delete(pairKey(edge));
    parents.set(edge.to, edge.from);
  }
  for (const edge of [...old.values()].sort(byPair)) diff.remove(edge);
  return diff.build((node) => parents.get(node));
}

function onlyIn(one: Tree, other: Tree): { members: string[]; ports?: Receiver[] } {
  const known = new Set(other.receivers.map(({ node, port }) => JSON.stringify([node, port])));
  const ports = one.receivers.filter(({ node, port }) => !known.has(JSON.stringify([node, port])));
  return {
    members: [...one.members].filter((id) => !other.members.has(id)),
    ports: ports.length > 0 ? ports : undefined,
  };
}

/** The one step that leads from one tree to another. `last` is the step that ended there, for what a step gives whole. */
export function netStep(before: Tree, after: Tree, last: Step): Step {
  const [gained, lost] = [onlyIn(after, before), onlyIn(before, after)];
  const memo = [...new Set([...before.memo.keys(), ...after.memo.keys()])]
    .filter((key) => before.memo.get(key) !== after.memo.get(key))
    .sort()
    .map((key): [string, Json] => [key, after.memo.get(key) ?? null]);
  const second = (tree: Tree): Iterable<Edge> => tree.backup?.edges.values() ?? [];
  return {
    ...last,
    ...edgeDiff(before.edges.values(), after.edges.values()),
    backup: (before.backup ?? after.backup) && { cost: 0, ...last.backup, ...edgeDiff(second(before), second(after)) },
    joined: gained.members,
    left: lost.members,
    portsJoined: gained.ports,
    portsLeft: lost.ports,
    memo,
  };
}
