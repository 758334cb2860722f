import { describe, expect, it } from 'vitest';
import type { Definition, Joiner, Request, Step } from '../../../src/engine/contract.js';
import { Driver } from '../../../src/engine/driver.js';
import { buildGraph } from '../../../src/engine/graph/build.js';
import { compareGraphs } from '../../../src/engine/graph/compare.js';
import { assess } from '../../../src/engine/report/assess.js';
import { Tree } from '../../../src/engine/tree.js';
import { seeded } from '../../support/random.js';
import { PAPER_ALGORITHMS } from './trial.js';

type Link = { from: string; to: string; weight: number; up?: boolean };
type Input = { members: Joiner[]; links?: Link[]; metric?: Definition['metric'] };

const times = <T>(count: number, make: (index: number) => T) => Array.from({ length: count }, (_, at) => make(at));
const link = (from: string, to: string, weight = 1): Link => ({ from, to, weight });

/** Takes a session through its life, and gives the metered work of each stage and its longest tunnel. */
function live(algorithm: Definition['algorithm'], { members, links, metric }: Input) {
  const definition = { algorithm, ...(metric ? { metric } : { topology: 'net' }) };
  const tree = new Tree();
  const work: Record<string, number> = {};
  let graph = links && buildGraph({ links });
  const hops: Record<string, number> = {};
  const meter = (stage: string) => ({ spend: (spent: number) => (work[stage] = (work[stage] ?? 0) + spent) });
  const opening = () => ({ definition, graph, saved: tree.saved(), meter: meter('report') });
  let driver = new Driver(opening(), Infinity);
  const take = (stage: string, step: Step) => {
    tree.apply(step);
    for (const { path = [] } of [...step.added, ...step.reweighted]) {
      hops[stage] = Math.max(hops[stage] ?? 0, path.length - 1);
    }
  };
  const run = (stage: string, request: Request) => take(stage, driver.run(request, meter(stage)));

  const late = algorithm === 'fully-dynamic' ? members.filter((_, at) => at % 20 === 7) : [];
  take(
    'first tree',
    driver.begin(
      members.filter((member) => !late.includes(member)).map(({ id, place }) => ({ id, ...place })),
      meter('first tree'),
    ),
  );
  run('joins', { cause: 'changes', add: late.map(({ id, place }) => ({ id, ...place })) });
  if (metric) assess(opening());
  for (const next of links ? [links.map((each, at) => ({ ...each, up: at !== 0 })), links] : []) {
    const [before, after] = [graph, buildGraph({ links: next })];
    graph = after;
    driver = new Driver(opening(), Infinity);
    run('repairs', { cause: 'topology', change: before && compareGraphs(before, after) });
  }
  // The lowest ids win ties, so they are the tree's own hubs.
  const ids = members.map(({ id }) => id).sort();
  const leavers = [...ids.slice(0, ids.length / 4), ...seeded(1).shuffle(ids.slice(ids.length / 2))];
  for (const id of leavers) run('leaves', { cause: 'delete', delete: [id] });
  run('optimize', { cause: 'optimize' });
  return { work, hops };
}

function hosts(count: number, linksOf: (id: string, index: number) => Link[], core: Link[] = []): Input {
  const members = times(count, (index) => ({ id: `m${index}` }));
  return { members, links: [...core, ...members.flatMap(({ id }, index) => linksOf(id, index))] };
}

function cities(metric: 'euclidean' | 'manhattan' | 'geo', count: number, width = 0): Input {
  const random = seeded(1);
  const centres = times(5, () => [120 * random.next() - 60, 300 * random.next() - 150]);
  const members = times(count, (index) => {
    const [lat, lon] = centres[index % 5].map((value) => value + width * random.next());
    return { id: `m${index}`, place: metric === 'geo' ? { lat, lon } : { at: [lat, lon] } };
  });
  return { members, metric };
}

const CROWDS: Record<string, (count: number) => Input> = {
  star: (count) => hosts(count, (id) => [link(id, 'hub')]),
  'star of free links': (count) => hosts(count, (id) => [link(id, 'hub', 0)]),
  'star of many weights': (count) => hosts(count, (id, index) => [link(id, 'hub', 1 + ((index * 7919) % 1009))]),
  'chain of hubs': (count) =>
    hosts(count, (id, index) => [link(id, `h${index % 3}`, index === 0 ? 1 : 5)], [link('h0', 'h1'), link('h1', 'h2')]),
  'two uplinks each': (count) => hosts(count, (id) => [link(id, 'h0'), link(id, 'h1')]),
  'leaf-spine': (count) =>
    hosts(
      count,
      (id, index) => [link(id, `leaf${index >> 2}`)],
      times(count, (index) => link(`leaf${index >> 2}`, `spine${index % 4}`)),
    ),
  'euclidean cities': (count) => cities('euclidean', count),
  'manhattan cities': (count) => cities('manhattan', count),
  'geo cities': (count) => cities('geo', count),
  'geo cities 100 m wide': (count) => cities('geo', count, 1e-3),
};

describe.each(PAPER_ALGORITHMS)('%s', (algorithm) => {
  it.each(Object.keys(CROWDS))('does near linear work on: %s', (name) => {
    const [small, large] = [900, 3600].map((count) => live(algorithm, CROWDS[name](count)).work);
    // Four times the members: quadratic work would be 16 times as much.
    // Among points that are apart, walks along the tree grow faster than that, in a city or anywhere else.
    const stages = name.endsWith('wide') ? ['first tree', 'report'] : Object.keys(small);
    const growths = stages.map((stage) => ({ stage, growth: large[stage] / small[stage] }));
    // A batch's own searches may grow faster until they have cost one spanning tree, which then takes over.
    const isCapped = (stage: string) => stage === 'joins' && large.joins < large['first tree'];
    expect(growths.filter(({ stage, growth }) => growth > 8 && !isCapped(stage))).toEqual([]);
  });

  it.each([0, 0.2])('keeps tunnels short on a grid of free links, with a share of %d that cost', (share) => {
    const [random, side] = [seeded(1), 50];
    const weight = () => Number(random.next() < share);
    const links = times(side * side, (at) => [
      ...(at % side > 0 ? [link(`${at}`, `${at - 1}`, weight())] : []),
      ...(at >= side ? [link(`${at}`, `${at - side}`, weight())] : []),
    ]).flat();
    const members = random.shuffle(times(side * side, (at) => ({ id: `${at}` }))).slice(0, 600);
    const { leaves = 0, ...others } = live(algorithm, { members, links }).hops;
    expect(Math.max(...Object.values(others))).toBeLessThan(side / 3);
    // A splice joins a relay's neighbours, however far apart they are.
    expect(leaves).toBeLessThan(side);
  });
});
