/** How often the repair of a protected pair moves a path that survived, and how often that path left it no choice. */
import { describeGraph } from '../../src/engine/graph/describe.js';
import { findLink } from '../../src/engine/graph/graph.js';
import type { Edge } from '../../src/protocol/sessions.js';
import { seeded } from '../../test/support/random.js';
import { setUp } from './failures.js';
import { Player } from './player.js';
import type { Workload } from './workloads.js';

const FAILURES = 200;

/** Each served member's two paths, from the member up. */
function pathsOf({ tree }: Player): Map<string, Edge[][]> {
  const { edges, backup, members, unreachable } = tree.saved();
  const parents = [edges, backup?.edges ?? []].map((list) => new Map([...list].map((edge) => [edge.to, edge])));
  const pathTo = (above: Map<string, Edge>, edge?: Edge): Edge[] =>
    edge ? [edge, ...pathTo(above, above.get(edge.from))] : [];
  const served = [...members].filter((member) => !unreachable.includes(member));
  return new Map(served.map((member) => [member, parents.map((above) => pathTo(above, above.get(member)))]));
}

/** Gives a test of whether the root reaches a node without these nodes and links. Links are written `#ID`. */
function reachTest({ graph, root }: Workload): (node: string, without: string[]) => boolean {
  const neighbours = new Map<string, string[]>();
  for (const { id, from, to } of describeGraph(graph).links) {
    neighbours.set(`#${id}`, [from, to]);
    for (const end of [from, to]) neighbours.set(end, [...(neighbours.get(end) ?? []), `#${id}`]);
  }
  return (node, without) => {
    const reached = new Set([`${root}`]);
    for (const at of reached)
      for (const next of neighbours.get(at) ?? []) if (!without.includes(next)) reached.add(next);
    return reached.has(node);
  };
}

/** Fails a link of either tree and restores it, between the workload's requests. */
export function failProtected(workload: Workload): Record<'hit' | 'moved' | 'trapped', number> {
  const random = seeded(3);
  const player = new Player(workload, { protected: true });
  const reaches = reachTest(workload);
  const linksOf = (path: Edge[]): string[] => path.map(({ link }) => link as string);
  const counts = { hit: 0, moved: 0, trapped: 0 };
  for (const request of workload.requests) {
    player.send(request);
    if (random.next() > FAILURES / workload.requests.length) continue;
    const before = pathsOf(player);
    const used = [...new Set(linksOf([...before.values()].flat(2)))];
    if (used.length === 0) continue;
    const failed = random.pick(used);
    player.repair(setUp(workload.graph, findLink(workload.graph, failed), false));
    for (const [member, after] of pathsOf(player)) {
      const paths = before.get(member) ?? [];
      const survivors = paths.filter((path) => !linksOf(path).includes(failed));
      if (survivors.length !== 1) continue;
      counts.hit++;
      if (`${linksOf(survivors[0])}` === `${linksOf(after[paths.indexOf(survivors[0])])}`) continue;
      counts.moved++;
      const parts = survivors[0].flatMap(({ link, from }) => [`#${link}`, from]);
      const avoidable = parts.filter((part) => reaches(member, [`#${failed}`, part]));
      counts.trapped += Number(!reaches(member, [`#${failed}`, ...avoidable]));
    }
    player.repair(workload.graph);
  }
  return counts;
}
