/**
 * Guards the headline: how far `steady`'s trees are over a proven lower bound, and how much they move. Engines are
 * deterministic, so the limits stand just above today's figures. Each kind of move is then switched off in turn, to show
 * that the limits would notice its loss.
 */
import { afterEach, describe, expect, it, vi } from 'vitest';
import { createTree, type SteinerTree, type TreeDiff, type TreeOptions } from '../../../src/engine/index.js';
import { Annealer } from '../../../src/engine/steady/anneal.js';
import { LocalSearch } from '../../../src/engine/steady/local-search.js';
import { TUNING } from '../../../src/engine/steady/tuning.js';
import { ispNetwork } from '../../support/isp.js';
import { type Random, seeded } from '../../support/random.js';

const SIZES = { isp: [50, 80, 120, 160, 200, 260], hypercube: [64, 128, 256] };
const REQUESTS = 300;
const SAMPLE_EVERY = 10;

interface Scenario {
  options?: Partial<TreeOptions>;
  network?: keyof typeof SIZES;
  optimizes?: boolean;
  /** Percent over the bound, and links changed a request. */
  limits: { excess: number; churn: number };
}

const SCENARIOS = {
  default: { limits: { excess: 0.72, churn: 1.8 } },
  hypercube: { network: 'hypercube', limits: { excess: 6.3, churn: 2.55 } },
  'halving only': { options: { churnPrice: 1000 }, limits: { excess: 5.6, churn: 1.27 } },
  capped: { options: { maxChanges: 3 }, limits: { excess: 3.1, churn: 1.47 } },
  // At this price, nearly all rewiring is for the gap.
  gapped: { options: { maxGap: 0.03, churnPrice: 1000 }, limits: { excess: 1.62, churn: 1.68 } },
  optimized: { optimizes: true, limits: { excess: 0.012, churn: 2.25 } },
} satisfies Record<string, Scenario>;

/** By network and request. The members at each point are the same in every scenario. */
const bounds = new Map<string, number>();

/** Many routes of nearly equal cost, as in the graphs that are built to be hard. */
function hypercube(random: Random, size: number) {
  const bits = Array.from({ length: Math.log2(size) }, (_, bit) => 1 << bit);
  return Array.from({ length: size }, (_, node) => node).flatMap((node) =>
    bits.filter((bit) => node & bit).map((bit) => [node + 1, node - bit + 1, 100 + random.below(11)]),
  );
}

function measure({ network = 'isp', options, optimizes }: Scenario) {
  let [excess, churn] = [0, 0];
  for (const size of SIZES[network]) {
    const random = seeded(size);
    const links = { isp: ispNetwork, hypercube }
      [network](random, size)
      .map(([from, to, weight]) => ({ from, to, weight }));
    const [root, ...outsiders] = random.shuffle(Array.from({ length: size }, (_, node) => node + 1));
    const members: number[] = [];
    const tree = createTree({ topology: { links }, root, ...options });
    const count = ({ added, removed, reversed }: TreeDiff) => {
      churn += added.length + removed.length + reversed.length;
    };
    for (let request = 1; request <= REQUESTS; request++) {
      const isLeave = random.next() < (members.length / (size / 5)) ** 4 / 2;
      const [from, to] = isLeave ? [members, outsiders] : [outsiders, members];
      const [node] = from.splice(random.below(from.length), 1);
      to.push(node);
      count(isLeave ? tree.delete(node) : tree.add(node));
      if (request % SAMPLE_EVERY > 0) continue;
      if (optimizes) count(tree.optimize({ effort: 0.002 }));
      excess += tree.state().cost / boundOf(tree, `${network} ${size} ${request}`) - 1;
    }
  }
  const requests = SIZES[network].length * REQUESTS;
  return { excess: (100 * excess * SAMPLE_EVERY) / requests, churn: churn / requests };
}

function boundOf(tree: SteinerTree, key: string) {
  if (!bounds.has(key)) bounds.set(key, tree.lowerBound());
  return bounds.get(key) as number;
}

it.each(Object.entries<Scenario>(SCENARIOS))('the %s trees stay cheap and move little', (_, scenario) => {
  const { excess, churn } = measure(scenario);
  expect(excess).toBeLessThan(scenario.limits.excess);
  expect(churn).toBeLessThan(scenario.limits.churn);
});

describe('the limits fail without', () => {
  const tuned = { ...TUNING };
  const search = LocalSearch.prototype as unknown as Record<string, (...args: unknown[]) => unknown>;
  const skip = (method: string) => vi.spyOn(search, method).mockReturnValue(false);
  const { take } = search;

  afterEach(() => {
    Object.assign(TUNING, tuned);
    vi.restoreAllMocks();
  });

  it.each<[string, keyof typeof SCENARIOS, () => unknown]>([
    ['moves at key vertices', 'default', () => skip('tryVertex')],
    ['candidate moves', 'default', () => skip('tryCandidate')],
    ['attaching a piece by another node', 'default', () => Object.assign(TUNING, { mostAttachments: 1 })],
    ['all but the best candidate', 'hypercube', () => Object.assign(TUNING, { mostCandidates: 1 })],
    ['speculative moves', 'hypercube', () => Object.assign(TUNING, { speculativeWork: 0 })],
    ['candidates through a new branch point', 'hypercube', () => Object.assign(TUNING, { leastTarget: 1 })],
    [
      'halving swaps',
      'halving only',
      () =>
        vi.spyOn(search, 'take').mockImplementation(function (this: unknown, move, isHalving) {
          return !isHalving && take.call(this, move, isHalving);
        }),
    ],
    ['parts of a move that does not fit', 'capped', () => skip('tryEachCut')],
    ['deferred moves', 'capped', () => skip('retry')],
    ['annealing', 'optimized', () => vi.spyOn(Annealer.prototype, 'cool').mockReturnValue()],
  ])('%s', (_, name, switchOff) => {
    switchOff();
    expect(measure(SCENARIOS[name]).excess).toBeGreaterThan(SCENARIOS[name].limits.excess);
  });

  it('stopping as soon as the gap is met', () => {
    vi.spyOn(LocalSearch.prototype, 'isAtGoal', 'get').mockReturnValue(false);
    expect(measure(SCENARIOS.gapped).churn).toBeGreaterThan(SCENARIOS.gapped.limits.churn);
  });
});
