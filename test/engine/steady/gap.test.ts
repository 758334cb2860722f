import { expect, test } from 'vitest';
import { type Request, UNMETERED } from '../../../src/engine/contract.js';
import { definitionOf } from '../../../src/engine/define.js';
import { Driver, needsNewDriver } from '../../../src/engine/driver.js';
import { buildGraph } from '../../../src/engine/graph/build.js';
import { compareGraphs } from '../../../src/engine/graph/compare.js';
import { patchGraph } from '../../../src/engine/graph/patch.js';
import { Tree } from '../../../src/engine/tree.js';
import { seeded } from '../../support/random.js';

/** A full attempt that misses the gap scans more links than this. */
const FULL_ATTEMPT = 2e6;

/** A session on a grid of nearly equal weights, where the lower bound stays well below the optimum. */
function onGrid(side: number, memberCount: number, maxGap: number) {
  const random = seeded(side);
  const links = [];
  for (let node = 0; node < side * side; node++) {
    if (node % side > 0) links.push({ from: `${node}`, to: `${node - 1}`, weight: 100 + random.below(11) });
    if (node >= side) links.push({ from: `${node}`, to: `${node - side}`, weight: 100 + random.below(11) });
  }
  let graph = buildGraph({ links });
  const [root, ...outsiders] = random.shuffle(Array.from({ length: side * side }, (_, node) => `${node}`));
  const members = outsiders.splice(0, memberCount);
  let { definition, step } = Driver.start({ topology: 'grid', root, members, maxGap }, graph, Infinity, UNMETERED);
  const tree = new Tree();
  tree.apply(step);
  const reopen = () => {
    const saved = { ...tree.saved(), memo: new Map<string, never>(JSON.parse(JSON.stringify([...tree.memo]))) };
    return new Driver({ definition, graph, saved, meter: UNMETERED }, Infinity);
  };
  let driver = reopen();
  let turn = 0;

  function send(request: Request) {
    let work = 0;
    if (needsNewDriver(request)) driver = reopen();
    step = driver.run(request, { spend: (more) => (work += more) });
    tree.apply(step);
    if (step.options) definition = definitionOf(definition, step.options);
    return { step, work };
  }

  return {
    send,
    reopen,
    /** Joins and leaves, in turn. */
    nextChange: (): Request =>
      turn++ % 2
        ? { cause: 'delete', delete: [members.pop() as string] }
        : { cause: 'add', add: [outsiders.pop() as string] },
    preview(request: Request) {
      driver.run(request, UNMETERED);
      driver.undo();
    },
    failTreeLink() {
      const [before, [{ link }]] = [graph, tree.edges.values()];
      graph = patchGraph(before, { links: [{ id: link, up: false }] })?.graph ?? before;
      return send({ cause: 'topology', change: compareGraphs(before, graph) });
    },
  };
}

test('after a miss, joins, leaves and repairs cost about what they do with a gap that is met', () => {
  const [met, missed] = [0.5, 0.001].map((maxGap) => {
    const session = onGrid(60, 100, maxGap);
    const sent = Array.from({ length: 60 }, (_, at) =>
      at % 20 === 5 ? session.failTreeLink() : session.send(session.nextChange()),
    );
    for (const { step } of sent) {
      expect(step.gapMet).toBe(maxGap === 0.5);
      expect(step.lowerBound).toBeGreaterThan(step.cost / 1.5);
    }
    return sent.reduce((sum, { work }) => sum + work, 0);
  });
  expect(missed).toBeLessThan(1.5 * met);
});

test('a missed gap is tried again later, at the same request after previews and reloads', () => {
  const session = onGrid(20, 60, 0);
  const attempts = [];
  for (let count = 0; count < 110; count++) {
    const request = session.nextChange();
    session.preview(request);
    const reloaded = session.reopen().run(request, UNMETERED);
    const { step, work } = session.send(request);
    expect(reloaded).toEqual(step);
    if (work > FULL_ATTEMPT) attempts.push(count);
  }
  expect(attempts).toHaveLength(1);
  expect(attempts[0]).toBeGreaterThan(60);
});

test.each<Request>([
  { cause: 'options', patch: { maxGap: 0.0001 } },
  { cause: 'optimize', effort: 0.0001 },
])('$cause tries a missed gap again at once', (request) => {
  const session = onGrid(20, 60, 0);
  expect(session.send(session.nextChange()).work).toBeLessThan(FULL_ATTEMPT / 10);
  expect(session.send(request).work).toBeGreaterThan(FULL_ATTEMPT);
  expect(session.send(session.nextChange()).work).toBeLessThan(FULL_ATTEMPT / 10);
});
