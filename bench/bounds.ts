// How close the report's lower bound comes to the optimum.  Usage: npx tsx bench/bounds.ts [workload.json...]
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { type Definition, UNMETERED } from '../src/engine/contract.js';
import { Driver } from '../src/engine/driver.js';
import { buildGraph } from '../src/engine/graph/build.js';
import { assess } from '../src/engine/report/assess.js';
import { Tree } from '../src/engine/tree.js';
import { allDistances, optimum } from '../test/support/optimum.js';
import { seeded } from '../test/support/random.js';

interface Case {
  name: string;
  links: { from: string; to: string; weight: number }[];
  groups: { members: string[]; best: number }[];
}

/** The members at each point of a workload where its optimum is known. */
function readCase(path: string): Case {
  const workload = JSON.parse(readFileSync(path, 'utf8'));
  const members = new Set([String(workload.root)]);
  const groups: Case['groups'] = [];
  (workload.requests as number[]).forEach((request, index) => {
    if (request < 0) members.delete(String(-request));
    else members.add(String(request));
    if (index + 1 in workload.optimum) groups.push({ members: [...members], best: workload.optimum[index + 1] });
  });
  const links = (workload.links as number[][]).map(([from, to, weight]) => ({ from: `${from}`, to: `${to}`, weight }));
  return { name: basename(path, '.json'), links, groups };
}

/** A grid with some long links, and groups small enough for an exact answer. */
function generateCase(name: string, heaviest: number): Case {
  const [side, random] = [14, seeded(heaviest)];
  const nodes = Array.from({ length: side * side }, (_, node) => ({ id: String(node) }));
  const links = nodes.flatMap(({ id: from }, node) =>
    [node % side > 0 ? node - 1 : -1, node - side, random.below(8) ? -1 : random.below(node)]
      .filter((to) => to >= 0)
      .map((to) => ({
        id: `${node}-${to}-${random.next()}`,
        from,
        to: String(to),
        weight: 1 + random.below(heaviest),
      })),
  );
  const { distance } = allDistances({ nodes, links });
  const groups = Array.from({ length: 5 }, () => {
    const members = random.shuffle(nodes.map(({ id }) => id)).slice(0, 10);
    return { members, best: optimum(distance, members.map(Number)) };
  });
  return { name, links, groups };
}

function measure({ name, links, groups }: Case): { name: string; mean: number; least: number; slowestMs: number } {
  const graph = buildGraph({ links });
  let slowestMs = 0;
  const shares = groups.map(({ members, best }) => {
    const definition: Definition = { algorithm: 'fully-dynamic', topology: name, root: members[0] };
    const tree = new Tree();
    const driver = new Driver({ definition, graph, saved: tree.saved(), meter: UNMETERED }, Infinity);
    tree.apply(
      driver.begin(
        members.map((id) => ({ id })),
        UNMETERED,
      ),
    );
    const before = process.cpuUsage();
    const { lowerBound } = assess({ definition, graph, saved: tree.saved(), meter: UNMETERED });
    slowestMs = Math.max(slowestMs, Math.round(process.cpuUsage(before).user / 1000));
    if (lowerBound > best) throw new Error(`${name}: the bound ${lowerBound} is above the optimum ${best}`);
    return lowerBound / best;
  });
  const mean = shares.reduce((sum, share) => sum + share) / shares.length;
  return { name, mean: Number(mean.toFixed(4)), least: Number(Math.min(...shares).toFixed(4)), slowestMs };
}

const paths = process.argv.slice(2);
const cases =
  paths.length > 0 ? paths.map(readCase) : [generateCase('unit weights', 1), generateCase('random weights', 100)];
const rows = cases.map(measure);
console.log('lowerBound / optimum, and CPU time');
console.table(rows);
console.log(`mean: ${(rows.reduce((sum, { mean }) => sum + mean, 0) / rows.length).toFixed(4)}`);
