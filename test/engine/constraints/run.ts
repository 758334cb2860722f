/** A session under random options, on a network with every attribute, through every kind of request. */
import assert from 'node:assert/strict';
import { type Definition, type Load, type Request, type Step, UNMETERED } from '../../../src/engine/contract.js';
import { checkOptions, definitionOf } from '../../../src/engine/define.js';
import { Driver, needsNewDriver } from '../../../src/engine/driver.js';
import { buildGraph } from '../../../src/engine/graph/build.js';
import { capacityOf } from '../../../src/engine/graph/capacities.js';
import { compareGraphs } from '../../../src/engine/graph/compare.js';
import { describeGraph } from '../../../src/engine/graph/describe.js';
import type { Graph } from '../../../src/engine/graph/graph.js';
import { patchGraph } from '../../../src/engine/graph/patch.js';
import { Tree } from '../../../src/engine/tree.js';
import { Refusal } from '../../../src/protocol/refusal.js';
import type { Edge, NewSession, SessionPatch } from '../../../src/protocol/sessions.js';
import type { Topology, TopologyPatch } from '../../../src/protocol/topologies.js';
import { type Random, seeded } from '../../support/random.js';
import { Replica } from '../../support/replica.js';
import { randomNetwork, WEIGHTS } from '../steady/session.js';

const COLOURS = ['red', 'blue', 'green'];
const some = <T>(random: Random, items: T[], odds: number) => items.filter(() => random.below(odds) === 0);

export function randomPolicy(random: Random, { nodes, links }: Topology): SessionPatch {
  const maybe = <T>(odds: number, value: T) => (random.below(odds) === 0 ? value : null);
  const ids = (rows: { id: string }[]) => some(random, rows, rows.length).map(({ id }) => id);
  return {
    minimize: maybe(3, random.pick(['delay', 'hops'] as const)),
    avoid: maybe(3, { tags: some(random, ['red'], 2), nodes: ids(nodes), links: ids(links) }),
    requireAny: maybe(8, ['blue', 'green']),
    requireAll: maybe(12, ['blue']),
  };
}

export class Run {
  readonly random: Random;
  readonly tree = new Tree();
  /** A watcher's copies of the first tree and of the second. */
  readonly replicas: Replica[] = [];
  graph: Graph;
  network: Topology;
  definition!: Definition;
  last!: Step;
  /** By direction: what the other sessions have reserved. */
  others: number[] = [];
  private driver?: Driver;
  private readonly weigh: (random: Random) => number;

  constructor(
    private readonly seed: number,
    sizes: number[],
    private readonly options: (random: Random, network: Topology) => SessionPatch,
    algorithm: Definition['algorithm'] = 'steady',
  ) {
    const random = seeded(seed);
    this.random = random;
    this.weigh = random.pick(WEIGHTS);
    const network = randomNetwork(random, random.pick(sizes), this.weigh);
    const [isDirected, hasHosts] = [random.below(2), random.below(2)];
    for (const link of network.links) Object.assign(link, this.linkValues(isDirected));
    for (const node of network.nodes)
      Object.assign(node, { tags: some(random, ['red'], 15), transit: !hasHosts || random.below(5) > 0 });
    this.graph = buildGraph(network);
    this.network = describeGraph(this.graph);
    const members = some(random, network.nodes, 3).map(({ id }) => id);
    for (let isOpen = false; !isOpen; ) {
      const given = Object.entries(options(random, this.network)).filter(([, value]) => value !== null);
      const body: NewSession = { topology: 'net', algorithm, members, ...Object.fromEntries(given) };
      isOpen = unlessInvalid(() => {
        checkOptions(body);
        const { definition, step } = Driver.start(body, this.graph, Infinity, UNMETERED, { seed });
        this.definition = definition;
        this.record(step);
      });
    }
  }

  get served() {
    return [...this.tree.members].filter((id) => !this.tree.unreachable.includes(id));
  }

  opening() {
    const { shuffle } = this.random;
    const { members, edges, backup, ...rest } = JSON.parse(JSON.stringify(this.tree.saved()));
    const memo = new Map(shuffle(JSON.parse(JSON.stringify([...this.tree.memo])) as [string, never][]));
    const saved = {
      ...rest,
      members: shuffle(members),
      edges: shuffle(edges),
      backup: backup && { ...backup, edges: shuffle(backup.edges) },
      memo,
    };
    return { definition: this.definition, graph: this.graph, saved, seed: this.seed, meter: UNMETERED };
  }

  /** How many of the session's trees use each direction. */
  copies(direction: number) {
    const { id, from } = this.network.links[direction >> 1];
    const uses = (edge: Edge) => edge.link === id && Number(edge.from !== from) === direction % 2;
    return this.replicas.flatMap(({ edges }) => [...edges.values()].filter(uses)).length;
  }

  /** Takes one random step, and says what it was. */
  next(): Request['cause'] {
    const { random } = this;
    const kind = random.below(20);
    if (kind < 5) return this.patch(this.randomPatch());
    if (kind === 5) return this.send({ cause: 'optimize', effort: 0.0005, seed: 1 });
    if (kind === 6) return this.send({ cause: 'capacity' });
    if (kind < 9) {
      const patch = Object.fromEntries(some(random, Object.entries(this.options(random, this.network)), 2));
      unlessInvalid(() => this.send({ cause: 'options', patch }));
      return 'options';
    }
    if (kind === 9) {
      // The others never take room that this session holds.
      const free = (direction: number) => this.copies(direction) === 0;
      this.others = Array.from({ length: 2 * this.network.links.length }, (_, at) =>
        free(at) ? random.below(4) : (this.others[at] ?? 0),
      );
    }
    if (random.below(3) === 0) this.preview();
    return this.send(this.randomChange());
  }

  patch(patch: TopologyPatch) {
    const before = this.graph;
    this.graph = patchGraph(before, patch)?.graph ?? before;
    this.network = describeGraph(this.graph);
    return this.send({ cause: 'topology', change: compareGraphs(before, this.graph) });
  }

  send(given: Request) {
    const request = { ...given, load: this.load() };
    if (!this.driver || needsNewDriver(request)) this.driver = new Driver(this.opening(), Infinity);
    const step = this.driver.run(request, UNMETERED);
    assert.deepEqual(
      new Driver(this.opening(), Infinity).run(request, UNMETERED),
      step,
      'a reloaded engine answers as the live one',
    );
    if (step.options) this.definition = definitionOf(this.definition, step.options);
    const mayCostMore =
      this.definition.algorithm === 'shortest-path' || (this.definition.protected && !this.last.settled);
    if (request.cause === 'optimize' && !mayCostMore) {
      assert(
        step.cost + (step.backup?.cost ?? 0) <= this.last.cost + (this.last.backup?.cost ?? 0),
        'optimize never raises the cost',
      );
    }
    this.record(step);
    return request.cause;
  }

  private load(): Load {
    const { bandwidth = 0 } = this.definition;
    const directions = Array.from({ length: 2 * this.network.links.length }, (_, direction) => direction);
    const fitting = (at: number) =>
      Math.max(0, Math.floor((capacityOf(this.graph, at) - (this.others[at] ?? 0)) / bandwidth + 1e-9));
    return {
      reserved: directions.map((at) => (this.others[at] ?? 0) + bandwidth * this.copies(at)),
      shed: directions.filter((at) => fitting(at) < this.copies(at)).map((at) => [at, fitting(at)]),
    };
  }

  private preview() {
    this.driver?.run({ ...this.randomChange(), load: this.load() }, UNMETERED);
    if (!this.driver?.undo()) this.driver = undefined;
  }

  private record(step: Step) {
    const { root, algorithm } = this.definition;
    const { members } = this.tree;
    for (const [at, diff] of (step.backup ? [step, { ...step, ...step.backup }] : [step]).entries()) {
      const { unreachable } = (at > 0 && this.tree.backup) || this.tree;
      this.replicas[at] = new Replica({ root, members, unreachable, edges: this.replicas[at]?.edges.values() });
      this.replicas[at].apply(diff);
    }
    if (!this.definition.protected) assert.equal(this.replicas.splice(1)[0]?.edges.size ?? 0, 0);
    const isTunnels = algorithm.startsWith('deletions');
    for (const replica of this.replicas) replica.checkTree({ deadEnds: isTunnels, sparePieces: isTunnels });
    this.tree.apply(step);
    this.last = step;
  }

  private randomChange(): Request {
    const { random } = this;
    const picked = some(random, this.network.nodes, random.below(10) > 0 ? this.network.nodes.length : 2);
    const ids = [...new Set([random.pick(this.network.nodes), ...picked].map(({ id }) => id))].filter(
      (id) => id !== this.definition.root,
    );
    const add = this.definition.algorithm.startsWith('deletions') ? [] : ids.filter((id) => !this.tree.members.has(id));
    return { cause: 'changes', add, delete: ids.filter((id) => this.tree.members.has(id)) };
  }

  private linkValues(isDirected: number) {
    const { random } = this;
    const reverse = { weight: this.weigh(random), delay: random.below(5), capacity: 1 + random.below(6) };
    return {
      delay: random.below(5),
      capacity: 2 + random.below(5),
      tags: [...some(random, ['red'], 8), ...COLOURS.slice(1).filter(() => random.below(4) > 0)],
      risks: some(random, ['duct', 'bridge', 'card'], 8),
      ...(isDirected && random.below(2) ? { reverse } : {}),
    };
  }

  private randomPatch(): TopologyPatch {
    const { random } = this;
    const { nodes, links } = this.network;
    const [link, node] = [random.pick(links).id, random.pick(nodes).id];
    const down = <T extends { id: string; up?: boolean }>(rows: T[]) =>
      rows.filter(({ up }) => up === false).slice(0, 1);
    const onTree = [...this.tree.edges.values()].flatMap((edge) => edge.link ?? []);
    return random.pick<TopologyPatch>([
      { links: [{ id: link, up: false }] },
      { links: [{ id: random.pick(onTree) ?? link, up: false }] },
      { links: down(links).map(({ id }) => ({ id, up: true })) },
      {
        links: down(links).map(({ id }) => ({ id, up: true })),
        nodes: down(nodes).map(({ id }) => ({ id, up: true })),
      },
      { nodes: down(nodes).length > 0 ? down(nodes).map(({ id }) => ({ id, up: true })) : [{ id: node, up: false }] },
      { links: [{ id: link, weight: this.weigh(random) }] },
      { links: [{ id: random.pick(onTree) ?? link, ...this.linkValues(random.below(2)) }] },
      { links: links.map(({ id }) => ({ id, reverse: null })), nodes: nodes.map(({ id }) => ({ id, transit: true })) },
      { nodes: [{ id: node, transit: random.below(2) > 0, tags: some(random, ['red'], 4) }] },
      {
        add: {
          links: [
            {
              id: `new${random.below(1e9)}`,
              from: node,
              to: random.pick(nodes).id,
              weight: this.weigh(random),
              ...this.linkValues(0),
            },
          ],
        },
      },
    ]);
  }
}

/** Random options may contradict each other, and must then be refused. */
function unlessInvalid(attempt: () => unknown) {
  try {
    attempt();
    return true;
  } catch (error) {
    if (error instanceof Refusal && ['invalid-option', 'deletions-only'].includes(error.code)) return false;
    throw error;
  }
}

/** A longer hunt: PROPERTY_RUNS=2000 npx vitest run test/engine/constraints */
export function forSeeds(open: (seed: number) => Run, check: (run: Run, cause?: Request['cause']) => void) {
  const first = Number(process.env.PROPERTY_SEED ?? 1);
  for (let seed = first; seed < first + Number(process.env.PROPERTY_RUNS ?? 40); seed++) {
    let turn = 0;
    try {
      const run = open(seed);
      check(run);
      while (turn++ < 30) check(run, run.next());
    } catch (cause) {
      throw new Error(`seed ${seed} fails at turn ${turn}`, { cause });
    }
  }
}
