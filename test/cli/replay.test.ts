import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ownedFolder } from '../support/owned.js';
import { run } from './support.js';

const EXAMPLE = ['replay', 'examples/backbone.json'];

test('on a terminal, shows progress and then compares the algorithms', async () => {
  const { code, out, err } = await run([...EXAMPLE, 'examples/joins.csv'], { isTerminal: true }).ended;
  expect(code).toBe(0);
  expect(err).toMatch(/░ +\d+% {2}steady/);
  expect(out).toContain('104 joins and 96 leaves, rooted at Frankfurt');
  const cost = (name: string) => Number(new RegExp(`^${name} +(\\S+)`, 'm').exec(out)?.[1].replace(',', ''));
  expect(cost('steady')).toBeLessThan(cost('shortest-path'));
  expect(cost('fully-dynamic')).toBeGreaterThan(0);
});

test('its figures are those worked out by hand', async () => {
  // Shortest paths cost 10, 20 and 10 after the three requests. The best trees cost 10, 11 and 10.
  const file = join(ownedFolder(), 'both.json');
  const links = [
    [1, 2, 10],
    [1, 3, 10],
    [2, 3, 1],
  ];
  writeFileSync(file, JSON.stringify({ links, root: 1, requests: [2, 3, -3], optimum: { 2: 11 } }));
  const { out, err } = await run(['replay', file, '--json', '--algorithms', 'shortest-path,steady']).ended;
  expect(err).toBe('');
  const near = (value: number) => expect.closeTo(value, 6);
  expect(JSON.parse(out).results).toMatchObject([
    { meanCost: near(40 / 3), finalCost: 10, overOptimum: near(9 / 11), gap: near(9 / 11), churn: 1, worstStretch: 1 },
    { meanCost: near(31 / 3), finalCost: 10, overOptimum: 0, churn: 1, worstStretch: near(1.1) },
  ]);
});

test('reads standard input, forgives case, and says what it assumed and what did nothing', async () => {
  const { code, out, err } = await run([...EXAMPLE, '-', '--json'], { input: '+paris\n+Oslo\n-Rome\n' }).ended;
  expect(code).toBe(0);
  expect(JSON.parse(out)).toMatchObject({ root: 'Paris', joins: 2, leaves: 1 });
  expect(err).toMatch(/first to join.*1 request changed nothing.*Line 3/s);
});

test.each([
  [[...EXAMPLE, '-'], /standard input: Line 2: .*"Olso".*Oslo/],
  [[...EXAMPLE, 'missing.csv'], /missing.csv: There is no such file/],
  [EXAMPLE, /Name two files/],
])('fails with 1, and names the cause: %j', async (args, cause) => {
  const outcome = await run(args, { input: args.includes('-') ? 'join Paris\njoin Olso\n' : undefined }).ended;
  expect(outcome).toEqual({ code: 1, out: '', err: expect.stringMatching(cause) });
});

/** A hub and three spokes, at 5, 10 and 13 from it. The hub leaves, and then the furthest spoke. */
const STAR = {
  points: 'name,x,y\nhub,0,0\na,0,5\n"b, west",-10,0\nc,5,-12\n',
  network: 'from,to,weight\nhub,a,5\nhub,"b, west",10\nhub,c,13\n',
  requests: '+a\n+hub\n+b, west\n+c\n-hub\n-c\n',
};

function replayStar(space: 'points' | 'network', flags: string[], input = STAR.requests) {
  const file = join(ownedFolder(), 'star.csv');
  writeFileSync(file, STAR[space]);
  return run(['replay', file, '-', ...flags], { input }).ended;
}

test.each([
  // The members' spanning tree after the last join, and after each leave.
  ['points', [28, Math.hypot(10, 5) + Math.hypot(5, 17), Math.hypot(10, 5)]],
  ['network', [28, 15 + 18, 15]],
] as const)("on %s, the paper's three algorithms stand beside their bounds", async (space, mst) => {
  const { results } = JSON.parse((await replayStar(space, ['--json'])).out);
  const worst = (...costs: number[]) => expect.closeTo(Math.max(...costs.map((cost, at) => cost / mst[at])), 9);
  expect(results).toHaveLength(space === 'points' ? 3 : 5);
  expect(results.at(-3).paper).toMatchObject({ worstCostOverMst: worst(28, 28, mst[2]), changes: 7, mostChanges: 4 });
  // The deletions algorithms start at the last join, and keep the hub. Then one joins a to b, and one drops a spoke.
  expect(results.at(-2).paper).toMatchObject({ worstCostOverMst: worst(28, 28, mst[2]), changes: 4 });
  expect(results.at(-1).paper).toMatchObject({ worstCostOverMst: worst(28, 28, 15), changes: 1 });
  expect(results.at(-1).meanCost).toBeCloseTo((28 + 28 + 15) / 3);
  expect(results.slice(-3).map(({ paper }: { paper: { proven: object } }) => paper.proven)).toEqual([
    { worstCostOverMst: 4, changes: 6 * 6 },
    { worstCostOverMst: 4, changes: 3 * 2 },
    { worstCostOverMst: 120, changes: 144 * 2, mostChanges: 144 },
  ]);
});

test.each([
  ['--swap-ratio 4', { worstCostOverMst: 8, changes: 4 * 6 }],
  ['--max-changes 3', { mostChanges: 4 }],
  ['--max-changes 0', {}],
])('%s changes what is proven', async (flags, proven) => {
  const { out } = await replayStar('points', ['--json', '--algorithms', 'fully-dynamic', ...flags.split(' ')]);
  expect(JSON.parse(out).results[0].paper.proven).toEqual(proven);
});

test('--csv has a row for each request', async () => {
  const { out } = await replayStar('network', ['--csv', '--algorithms', 'steady,deletions-worst-case']);
  expect(out.split('\n')).toEqual([
    'request,action,node,lower bound,mst,steady cost,steady changes,steady reversed,' +
      'deletions-worst-case cost,deletions-worst-case changes,deletions-worst-case reversed',
    '1,join,a,0,,0,0,0,,,',
    '2,join,hub,5,,5,1,0,,,',
    '3,join,"b, west",15,,15,1,0,,,',
    '4,join,c,28,28,28,1,0,28,,',
    '5,leave,hub,28,33,28,0,0,28,0,0',
    '6,leave,c,15,15,15,1,0,15,1,0',
    '',
  ]);
});

test("the manual's table is what its command prints", async () => {
  const [table] = /^the paper's .*?(?=\n```)/ms.exec(readFileSync('docs/cli.md', 'utf8')) as string[];
  expect((await run(['replay', 'examples/points.csv', 'examples/leaves.csv']).ended).out).toContain(table);
});

test.each([
  ['deletions-amortized', '+a\n+c\n-c\n+hub\n', /all joins to come first, and Line 4 /],
  ['steady', '+a\n', /steady needs a network/],
  ['fully-dynamic', '+a\n+d\n', /Line 2: "d" does not name one point/],
])('on points, %s refuses %j', async (algorithm, input, cause) => {
  const outcome = await replayStar('points', ['--algorithms', algorithm], input);
  expect(outcome).toEqual({ code: 1, out: '', err: expect.stringMatching(cause) });
});
