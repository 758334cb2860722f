import assert from 'node:assert/strict';
import type { Request } from '../../../src/engine/contract.js';
import type { Edge } from '../../../src/protocol/sessions.js';
import { type Arc, arcsOf, distances, forwarding, hostsOf } from './oracle.js';
import type { Run } from './run.js';

export const usableArcs = ({ network, definition }: Run) => {
  const { root, algorithm } = definition;
  const isDirected = root !== undefined && (algorithm === 'steady' || algorithm === 'shortest-path');
  const arcs = arcsOf(network, definition, isDirected);
  return isDirected ? forwarding(network, arcs, root) : arcs;
};

export function pathTo(edges: Iterable<Edge>, member: string) {
  const above = new Map([...edges].map((edge) => [edge.to, edge]));
  const path: Edge[] = [];
  for (let edge = above.get(member); edge; edge = above.get(edge.from)) path.push(edge);
  return path;
}

export const arcOf = (arcs: Arc[], { link, from }: Edge) =>
  arcs.find((arc) => arc.link === link && arc.from === from) as Arc;

/** No forbidden link or relay is used, each edge has its direction's cost, and no link is oversubscribed. */
export function checkEdges(run: Run) {
  const arcs = usableArcs(run);
  const hosts = hostsOf(run.network);
  const { root, bandwidth } = run.definition;
  for (const edge of run.replicas.flatMap(({ edges }) => [...edges.values()])) {
    if (edge.path) {
      const { path } = edge;
      const hop = (to: string, at: number) =>
        Math.min(...arcs.filter((arc) => arc.from === path[at] && arc.to === to).map(({ cost }) => cost));
      const length = path.slice(1).reduce((sum, to, at) => sum + hop(to, at), 0);
      assert(Math.abs(length - edge.weight) <= 1e-9 * edge.weight, `the tunnel ${path} has another length`);
      assert(!path.slice(1, -1).some((node) => hosts.has(node)), `the tunnel ${path} passes through a host`);
      continue;
    }
    const arc = arcOf(arcs, edge);
    assert.equal(edge.weight, arc?.cost, `${edge.link} is forbidden, or has another cost`);
    if (bandwidth)
      assert(
        (run.others[arc.direction] ?? 0) + bandwidth * run.copies(arc.direction) <= arc.capacity,
        `${edge.link} is oversubscribed`,
      );
  }
  if (root !== undefined || run.definition.algorithm !== 'steady') return;
  const ends = [...run.tree.edges.values()].flatMap(({ from, to }) => [from, to]);
  for (const host of hosts) assert(ends.indexOf(host) === ends.lastIndexOf(host), `the host ${host} forwards`);
}

/** In a rooted tree of links: each bound on a path holds, and exactly the right members are unreachable, for the right reason. */
export function checkMembers(run: Run, cause?: Request['cause']) {
  const { network, definition, tree } = run;
  const { maxDelay = Infinity, maxStretch, bandwidth = 0 } = definition;
  const root = definition.root as string;
  const arcs = usableArcs(run);
  const rootNode = network.nodes.find(({ id }) => id === root);
  const isRootUp = rootNode?.up !== false;
  const isRootAllowed = isRootUp && !rootNode?.tags?.some((tag) => definition.avoid?.tags?.includes(tag));
  const inNetwork = isRootUp ? distances(forwarding(network, arcsOf(network, {}, true), root), root) : new Map();
  const measure = maxStretch === undefined ? 'delay' : 'cost';
  const best = isRootAllowed ? distances(arcs, root, measure) : new Map<string, number>();
  const hasRoom = ({ direction, capacity }: Arc) => !bandwidth || (run.others[direction] ?? 0) + bandwidth <= capacity;
  const withRoom = distances(arcs.filter(hasRoom), root, measure);
  for (const id of tree.members) {
    const limit =
      (maxStretch === undefined ? Math.min(maxDelay, 1e300) : maxStretch * (withRoom.get(id) ?? 1e300)) * (1 + 1e-10);
    const reason = tree.unreachable.includes(id) ? (tree.blocked?.[id] ?? 'network') : undefined;
    let expected: string | undefined;
    if (!inNetwork.has(id)) expected = 'network';
    else if (!best.has(id)) expected = 'policy';
    else if (maxStretch === undefined && (best.get(id) as number) > limit) expected = 'delay';
    // One that waits for room is looked at again only when room may have been freed. A pair of trees needs more room.
    else if ((withRoom.get(id) ?? Infinity) > limit) expected = 'capacity';
    else if (reason === 'capacity' && (definition.protected || (cause !== 'capacity' && cause !== 'topology')))
      expected = 'capacity';
    assert.equal(reason, expected, `${id} is ${reason}, and should be ${expected}`);
    if (reason) continue;
    const length = pathTo(tree.edges.values(), id).reduce((sum, edge) => sum + arcOf(arcs, edge)[measure], 0);
    assert(length <= limit, `${id} is ${length} from the root, over ${limit}`);
  }
}

/** Where traffic may flow either way: no tree could serve more of the members, and the root with them. */
export function checkMostServed(run: Run) {
  const { network, definition, tree } = run;
  const { root, algorithm, avoid } = definition;
  if (root !== undefined && algorithm === 'steady') return;
  const [arcs, hosts] = [usableArcs(run), hostsOf(network)];
  const usable = network.nodes.filter(
    ({ id, up, tags }) =>
      up !== false && !avoid?.nodes?.includes(id) && !tags?.some((tag) => avoid?.tags?.includes(tag)),
  );
  const groups = [
    ...usable.map(({ id }) => (hosts.has(id) ? [id] : [...distances(forwarding(network, arcs, id), id).keys()])),
    ...arcs.map(({ from, to }) => [from, to]),
  ];
  const sizes = groups
    .filter((group) => root === undefined || group.includes(root))
    .map((group) => group.filter((id) => tree.members.has(id)).length);
  assert.equal(run.served.length, Math.max(0, ...sizes));
}
