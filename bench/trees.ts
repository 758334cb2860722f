// The steady engine beside its alternatives, in process and in CPU time.
// Usage: npx tsx bench/trees.ts [--only SECTION,...] [--plot FILE.svg] [workload.json...]
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { OPTIONS } from '../src/protocol/options.js';
import { failBusiest, weather } from './support/failures.js';
import { Player } from './support/player.js';
import { type Mark, plotCostAndChurn } from './support/plot.js';
import { ALTERNATIVES, cpuMicros, engine, everyRequest, recompute, type Score, scoreSuite } from './support/scores.js';
import { type Row, runSections, show, withMean } from './support/table.js';
import { generateWorkload, readWorkload, type Workload, withBounds } from './support/workloads.js';

const DEFAULT_CHURN_PRICE = OPTIONS.churnPrice.default as number;
const PRICES = [0, 0.01, 0.02, DEFAULT_CHURN_PRICE, 0.08, 0.15, 0.5];
const WARM_UP_REQUESTS = 20_000;
const STRETCHES = [1, 1.1, 1.25, 1.5, 2, 3];

const { values: flags, positionals: paths } = parseArgs({
  options: { only: { type: 'string' }, plot: { type: 'string' } },
  allowPositionals: true,
});
const workloads =
  paths.length > 0
    ? paths.map(readWorkload)
    : [60, 150, 300, 600, 1200].map((nodes) => withBounds(generateWorkload(nodes, Math.min(nodes / 4, 40), 500)));

const cells = ({ ratio, churn, micros }: Score): Row => ({ 'cost/optimum': ratio, churn, 'µs a request': micros });

/** Plays up to the last point where the optimum is known. */
function playOut(workload: Workload): { player: Player; ratio: () => number } {
  const [count, best] = [...workload.best].reduce((a, b) => (b[0] > a[0] ? b : a));
  const player = new Player(workload);
  for (const request of workload.requests.slice(0, count)) player.send(request);
  return { player, ratio: () => player.tree.cost / best };
}

const sections: Record<string, () => void> = {
  headline() {
    const sessions = {
      steady: {},
      'maxGap 0.03': { maxGap: 0.03 },
      'shortest-path tree': { algorithm: 'shortest-path' },
    } as const;
    const rows = Object.entries(sessions).map(([method, options]) => ({ method, ...everyRequest(workloads, options) }));
    show("After every request, against the report's lower bound", rows);
  },

  methods() {
    const methods = Object.entries({ steady: engine(), ...ALTERNATIVES });
    const requestCount = workloads.reduce((sum, { requests }) => sum + requests.length, 0);
    for (let played = 0; played < WARM_UP_REQUESTS; played += requestCount) {
      for (const [, method] of methods) scoreSuite(workloads, method);
    }
    show(
      'Each method, once warm',
      methods.map(([method, score]) => ({ method, ...cells(scoreSuite(workloads, score)) })),
    );
  },

  prices() {
    const scores = PRICES.map((churnPrice) => scoreSuite(workloads, engine({ churnPrice })));
    show(
      'steady by churnPrice',
      scores.map((score, at) => ({ churnPrice: `${PRICES[at]}`, ...cells(score) })),
    );
    if (flags.plot === undefined) return;
    const labelOf = (price: number): string =>
      price === DEFAULT_CHURN_PRICE ? `steady at its default churnPrice, ${price}` : `${price}`;
    const curve = scores.map((score, at): Mark => ({ ...score, label: labelOf(PRICES[at]) }));
    const others = Object.entries(ALTERNATIVES).map(([label, method]) => ({ ...scoreSuite(workloads, method), label }));
    const title = `Cost against churn on ${workloads.length} networks: lower and further left is better`;
    writeFileSync(flags.plot, plotCostAndChurn(title, curve, others));
  },

  stretch() {
    show(
      'steady by maxStretch, against the optimum with no bound',
      STRETCHES.map((maxStretch) => ({
        maxStretch: `${maxStretch}`,
        ...cells(scoreSuite(workloads, engine({ maxStretch }))),
      })),
    );
  },

  optimize() {
    const rows = workloads.map((workload) => {
      const { player, ratio } = playOut(workload);
      const before = ratio();
      const micros = cpuMicros(() => player.run({ cause: 'optimize', seed: 1, effort: 1 }));
      return { workload: workload.name, 'cost before': before, 'cost after': ratio(), ms: micros / 1000 };
    });
    show('One call of optimize, as cost/optimum', withMean(rows));
  },

  start() {
    const rows = workloads.map((workload) => {
      const { player, ratio } = playOut(workload);
      const members = [...player.tree.members];
      let cost = 0;
      const micros = cpuMicros(() => (cost = new Player(workload, {}, members).tree.cost));
      const row = { workload: workload.name, members: members.length };
      return { ...row, 'cost/optimum': (ratio() * cost) / player.tree.cost, ms: micros / 1000 };
    });
    show('A first tree, with all members in the creating body', withMean(rows));
  },

  recovery() {
    const rows = workloads.map((workload) => {
      const { player, ratio } = playOut(workload);
      const before = ratio();
      const churn = weather(player, workload);
      return { workload: workload.name, 'cost before': before, 'cost after': ratio(), 'churn an event': churn };
    });
    show("After 100 failures of the tree's links and a full recovery, as cost/optimum", withMean(rows));
  },

  scaling() {
    const rows = [600, 6000, 60_000].map((nodes) => {
      const workload = generateWorkload(nodes, nodes / 20, nodes / 10 + 3000);
      const player = new Player(workload);
      const measured = workload.requests.slice(nodes / 10);
      for (const request of workload.requests.slice(0, nodes / 10)) player.send(request);
      player.work = 0;
      const micros = cpuMicros(() => measured.map((request) => player.send(request)));
      return {
        nodes,
        members: player.tree.members.size,
        'links scanned a request': player.work / measured.length,
        'µs a request': micros / measured.length,
        'µs a recompute': recompute(workload).micros,
      };
    });
    show('Generated networks and their trees, at 10 and 100 times the size', rows);
  },

  repair() {
    show('The busiest link fails under 1,000 sessions of 30 members on 600 nodes', [failBusiest(600, 1000, 30)]);
  },
};

console.log('Cost is a mean over workloads; churn and time a request are geometric means.');
console.log("Where a workload gives no optimum, the report's lower bound stands in for it.");
runSections(sections, flags.only);
