import { compareGraphs } from '../../src/engine/graph/compare.js';
import { findLink, type Graph } from '../../src/engine/graph/graph.js';
import { applyEdits } from '../../src/engine/graph/patch.js';
import { seeded } from '../../test/support/random.js';
import { churnOf, Player } from './player.js';
import { cpuMicros } from './scores.js';
import { generateWorkload, type Workload } from './workloads.js';

const FAILURES = 100;
/** The share of the links that may be down at once. */
const MOST_DOWN = 0.1;

export function setUp(graph: Graph, link: number, isUp: boolean): Graph {
  return applyEdits(graph, [{ links: [[link, graph.linkWeight[link], Number(isUp)]], nodes: [] }]);
}

function linksOf({ tree, graph }: Player): number[] {
  return [...tree.edges.values()].map((edge) => findLink(graph, edge.link as string));
}

/** Fails links of the tree one after another, and restores them in any order. Gives the links changed per event. */
export function weather(player: Player, { graph }: Workload): number {
  const random = seeded(1);
  const down: number[] = [];
  let churn = 0;
  let events = 0;
  for (let failures = 0; failures < FAILURES || down.length > 0; events++) {
    const links = linksOf(player);
    const isFailure = failures < FAILURES && links.length > 0 && down.length < MOST_DOWN * graph.shape.linkCount;
    const link = isFailure ? random.pick(links) : down.splice(random.below(down.length), 1)[0];
    if (isFailure) {
      down.push(link);
      failures++;
    }
    churn += churnOf(player.repair(setUp(player.graph, link, !isFailure)));
  }
  return churn / events;
}

/** What the engines alone take when the busiest link under many sessions fails and comes back. */
export function failBusiest(nodeCount: number, sessionCount: number, memberCount: number): Record<string, number> {
  const { graph } = generateWorkload(nodeCount, memberCount, 0);
  const random = seeded(1);
  const anyNode = (): number => 1 + random.below(nodeCount);
  const members = (): string[] => Array.from({ length: memberCount }, () => `${anyNode()}`);
  const players = Array.from({ length: sessionCount }, () => new Player({ graph, root: anyNode() }, {}, members()));
  const loads = new Int32Array(graph.shape.linkCount);
  for (const link of players.flatMap(linksOf)) loads[link]++;
  const busiest = loads.indexOf(Math.max(...loads));
  const repairAll = (next: Graph): number => {
    const change = compareGraphs(players[0].graph, next);
    return cpuMicros(() => players.map((player) => player.repair(next, change))) / 1000;
  };
  return {
    'trees on the link': loads[busiest],
    'ms to open all': cpuMicros(() => players.map((player) => player.open())) / 1000,
    'ms to open and repair all': repairAll(setUp(graph, busiest, false)),
    'ms when it is restored': repairAll(graph),
  };
}
