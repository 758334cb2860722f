// How many sessions a network holds. Every link carries 40 streams each way, and sessions with a random root and a sixth
// of the nodes, at most 12, arrive until one member is refused.
// Usage: npx tsx bench/admission.ts [workload.json...]
import { UNMETERED } from '../src/engine/contract.js';
import { Driver } from '../src/engine/driver.js';
import { directionOf } from '../src/engine/graph/directions.js';
import { findLink, findNode, type Graph, nodeId } from '../src/engine/graph/graph.js';
import type { Algorithm } from '../src/protocol/options.js';
import { seeded } from '../test/support/random.js';
import { mean } from './support/scores.js';
import { show } from './support/table.js';
import { generateWorkload, readWorkload, withAttributes } from './support/workloads.js';

const STREAMS_PER_LINK = 40;
const RUNS = 20;

function admitted(graph: Graph, algorithm: Algorithm, run: number): number {
  const random = seeded(run);
  const nodes = Array.from({ length: graph.shape.nodeCount }, (_, node) => nodeId(graph, node));
  const reserved = new Float64Array(2 * graph.shape.linkCount);
  for (let count = 0; ; count++) {
    const [root, ...members] = random.shuffle(nodes).slice(0, 1 + Math.min(12, Math.floor(nodes.length / 6)));
    const body = { topology: 'trial', algorithm, root, members, bandwidth: 1 };
    const { step } = Driver.start(body, graph, Infinity, UNMETERED, { seed: count, load: { reserved } });
    if (step.unreachable.length > 0) return count;
    for (const { link, from } of step.added)
      reserved[directionOf(graph, findLink(graph, link as string), findNode(graph, from))]++;
  }
}

const paths = process.argv.slice(2);
const workloads =
  paths.length > 0 ? paths.map(readWorkload) : [50, 150, 300].map((nodes) => generateWorkload(nodes, 0, 0));
const rows = workloads.map((workload) => {
  const { graph } = withAttributes(workload, () => ({ capacity: STREAMS_PER_LINK }));
  const [shortest, steady] = (['shortest-path', 'steady'] as const).map((algorithm) =>
    mean(Array.from({ length: RUNS }, (_, run) => admitted(graph, algorithm, run + 1))),
  );
  return { network: workload.name, 'shortest-path': shortest, steady, 'times as many': steady / shortest };
});
show(`Sessions admitted, the mean of ${RUNS} runs`, rows);
