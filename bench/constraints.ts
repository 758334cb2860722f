// Sessions with unequal directions, a delay bound, a gap, protection or a policy, in process and in CPU time.
// Usage: npx tsx bench/constraints.ts [--only SECTION,...] [workload.json...]
import { parseArgs } from 'node:util';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import type { Definition } from '../src/engine/contract.js';
import { assess } from '../src/engine/report/assess.js';
import { seeded } from '../test/support/random.js';
import { type PairScore, scorePair } from './support/pairs.js';
import { churnOf, Player } from './support/player.js';
import { cpuMicros, engine, mean, scoreSuite } from './support/scores.js';
import { failProtected } from './support/survivors.js';
import { type Row, runSections, show } from './support/table.js';
import {
  generateWorkload,
  readWorkload,
  type Workload,
  withAttributes,
  withBestFound,
  withBounds,
} from './support/workloads.js';

const GAP = { maxGap: 0.03 };
/** The generated bound, over the delay of the slowest node's fastest path. */
const DELAY_SLACK = 1.1;

const { values: flags, positionals: paths } = parseArgs({
  options: { only: { type: 'string' } },
  allowPositionals: true,
});
const files = paths.map(readWorkload);
const generated = (sizes: number[]): Workload[] =>
  sizes.map((nodes) => generateWorkload(nodes, Math.min(nodes / 4, 40), 500));

type Kind = 'directed' | 'delay' | 'protected' | 'plain';

function kindOf({ graph, options }: Workload): Kind {
  if (options?.protected) return 'protected';
  if (options?.maxDelay !== undefined) return 'delay';
  return graph.attributes.reverseWeight ? 'directed' : 'plain';
}

/** From half to twice the weight. */
const vary = (random: { next(): number }, weight: number): number => Math.ceil(weight * 2 ** (2 * random.next() - 1));

const GENERATORS: Record<Kind, (workload: Workload) => Workload> = {
  plain: withBounds,
  directed(workload) {
    const random = seeded(1);
    return withBounds(withAttributes(workload, (weight) => ({ reverse: { weight: vary(random, weight) } })));
  },
  delay(plain) {
    const random = seeded(2);
    const workload = withAttributes(plain, (weight) => ({ delay: vary(random, weight) }));
    const everyone = workload.requests.map((request) => `${Math.abs(request)}`);
    const fastest = new Player(workload, { algorithm: 'shortest-path', minimize: 'delay' }, everyone);
    const { members } = assess(fastest.opening());
    return withBestFound({
      ...workload,
      options: { maxDelay: DELAY_SLACK * Math.max(...members.map(({ shortest }) => shortest)) },
    });
  },
  protected: (workload) => ({ ...workload, options: { protected: true } }),
};

const workloadsOf = (kind: Kind, sizes: number[]): Workload[] =>
  files.length > 0 ? files.filter((file) => kindOf(file) === kind) : generated(sizes).map(GENERATORS[kind]);

/** The mean CPU time of a request, at the best of a few runs. */
function microsOf(workloads: Workload[], options: Partial<Definition>): number {
  const run = (): number => mean(workloads.map((workload) => engine(options)(workload).micros));
  return Math.min(...Array.from({ length: 6 }, run));
}

const sections: Record<string, () => void> = {
  targets() {
    const targets = { directed: '1.02, 2.3', delay: '1.03, 2.5' };
    const rows = Object.entries(targets).flatMap(([kind, target]) => {
      const workloads = workloadsOf(kind as Kind, [50, 80, 120]);
      if (workloads.length === 0) return [];
      const { ratio, churn } = scoreSuite(workloads, engine());
      return [{ session: kind, 'cost/optimum': ratio, churn, 'at most': target }];
    });
    console.log(
      'With no files, the optimum is a lower bound for directed, and otherwise the best that optimize finds.',
    );
    if (rows.length > 0) show('Cost and churn', rows);
  },

  gap() {
    const workloads = workloadsOf('plain', [60, 150, 300, 600]);
    const steps = workloads.flatMap((workload) => {
      const player = new Player(workload, GAP);
      return workload.requests.map((request) => player.send(request));
    });
    const [plain, bounded] = [microsOf(workloads, {}), microsOf(workloads, GAP)];
    show('maxGap 0.03. The targets are 99.9% of diffs, churn 2.25 and 5 times', [
      {
        '% with gapMet': 100 * mean(steps.map(({ gapMet }) => Number(gapMet))),
        churn: scoreSuite(workloads, engine(GAP)).churn,
        'µs a request': bounded,
        'times the default': bounded / plain,
      },
    ]);
  },

  pairs() {
    const workloads = workloadsOf('protected', [40, 50, 60, 80, 100, 120, 160]);
    if (workloads.length === 0) return;
    const rowOf = (workload: string, scores: PairScore[]): Row => {
      const samples = scores.flatMap((score) => score.samples);
      const [kept, optimized] = [samples.map(({ kept }) => kept), samples.map(({ optimized }) => optimized)];
      return {
        workload,
        'mean cost': mean(kept),
        'worst cost': Math.max(...kept),
        churn: mean(scores.map(({ churn }) => churn)),
        'mean cost, optimized': mean(optimized),
        'worst cost, optimized': Math.max(...optimized),
      };
    };
    const scores = workloads.map(scorePair);
    console.log('With no files, the optimum is the cheapest pair that optimize finds from five different starts.');
    show('Protected pairs over the optimum. The targets are 1.015, 1.08, 4.1, 1.005 and 1.025', [
      ...workloads.map(({ name }, at) => rowOf(name, [scores[at]])),
      rowOf('all', scores),
    ]);
  },

  protection() {
    const rows = [600, 6000].map((nodes) => {
      const members = nodes / 15;
      const workload = generateWorkload(nodes, members, 2 * members + 1000);
      const run = (options: Partial<Definition>): { micros: number; churn: number } => {
        const player = new Player(workload, options);
        for (const request of workload.requests.slice(0, -1000)) player.send(request);
        let churn = 0;
        const micros = cpuMicros(() => {
          for (const request of workload.requests.slice(-1000)) churn += churnOf(player.send(request));
        });
        return { micros: micros / 1000, churn: churn / 1000 };
      };
      const [plain, pair] = [{}, { protected: true }].map((options) =>
        Array.from({ length: 5 }, () => run(options)).reduce((a, b) => (b.micros < a.micros ? b : a)),
      );
      return {
        nodes,
        members,
        churn: pair.churn,
        'µs a request': pair.micros,
        'times steady': pair.micros / plain.micros,
      };
    });
    show('Protected sessions by size. The target is 20 times on 600 nodes', rows);
  },

  survivors() {
    const rows = workloadsOf('plain', [60, 150, 600]).map((workload) => ({
      workload: workload.name,
      ...failProtected(workload),
    }));
    const total = (column: 'hit' | 'moved' | 'trapped'): number => rows.reduce((sum, row) => sum + row[column], 0);
    rows.push({ workload: 'all', hit: total('hit'), moved: total('moved'), trapped: total('trapped') });
    console.log(
      'Members that lost one path; those whose other path moved; and those of them with no separate path beside it.',
    );
    show('A link of a protected pair fails', rows);
  },

  policy() {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc') as () => void;
    const used = (): number => {
      collect();
      return process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
    };
    const tags = seeded(4);
    const workload = withAttributes(generateWorkload(600, 0, 0), () => ({ tags: tags.next() < 0.02 ? ['red'] : [] }));
    const rows = Object.entries({ none: {}, 'avoid a tag': { avoid: { tags: ['red'] } } }).map(([policy, options]) => {
      const random = seeded(5);
      const members = (): string[] => Array.from({ length: 5 }, () => `${1 + random.below(600)}`);
      const before = used();
      const players = Array.from({ length: 10_000 }, () => new Player(workload, structuredClone(options), members()));
      return { policy, 'bytes a session': (used() - before) / players.length };
    });
    show('10,000 open sessions of five members on 600 nodes', rows);
  },
};

runSections(sections, flags.only);
