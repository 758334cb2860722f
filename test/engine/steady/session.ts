import assert from 'node:assert/strict';
import { type Definition, type Meter, type Request, type Step, UNMETERED } from '../../../src/engine/contract.js';
import { Driver } from '../../../src/engine/driver.js';
import { buildGraph } from '../../../src/engine/graph/build.js';
import { carryCableNumbers } from '../../../src/engine/graph/cable-numbers.js';
import { compareGraphs } from '../../../src/engine/graph/compare.js';
import type { Graph } from '../../../src/engine/graph/graph.js';
import { Tree } from '../../../src/engine/tree.js';
import type { Topology } from '../../../src/protocol/topologies.js';
import { type Random, seeded } from '../../support/random.js';
import { Replica } from '../../support/replica.js';

export type Network = Pick<Topology, 'nodes' | 'links'>;

/** A network from a line such as 'a-b:1 b-c:2'. A link's id is its two ends, with a ' for each parallel before it. */
export function sketch(text: string): Network {
  const links: Network['links'] = [];
  for (const word of text.trim().split(/\s+/)) {
    const [from, to, weight] = word.split(/[-:]/);
    let id = from + to;
    while (links.some((link) => link.id === id)) id += "'";
    links.push({ id, from, to, weight: Number(weight) });
  }
  return { nodes: [...new Set(links.flatMap(({ from, to }) => [from, to]))].map((id) => ({ id })), links };
}

export const WEIGHTS = [
  (random: Random) => 1 + random.below(20),
  (random: Random) => random.below(3),
  () => 1,
  (random: Random) => random.below(10) / 10,
  (random: Random) => 2 ** (10 * random.next()),
  (random: Random) => 10 ** (18 * random.next() - 9),
  (random: Random) => random.below(6) * Number.MIN_VALUE,
  // The whole range that a weight may have, with its ends.
  (random: Random) => random.pick([Number.MIN_VALUE, 1e150, 2 ** (1570 * random.next() - 1074)]),
];

/** Mostly thin and ring-like, which gives long key paths and swaps far from their cause; at times in several parts. */
export function randomNetwork(random: Random, nodeCount: number, weigh: (random: Random) => number): Network {
  const nodes = Array.from({ length: nodeCount }, (_, node) => ({ id: `n${node}` }));
  const links: Network['links'] = [];
  const add = (from: number, to: number) => {
    const ports = random.below(4) === 0 ? { fromPort: `p${links.length}`, toPort: 'in' } : {};
    links.push({ id: `l${links.length}`, from: `n${from}`, to: `n${to}`, weight: weigh(random), ...ports });
  };
  const reach = random.pick([1, 2, 4, nodeCount]);
  for (let node = 1; node < nodeCount; node++) {
    if (random.below(4 * nodeCount) > 0) add(node, node - 1 - random.below(Math.min(node, reach)));
  }
  const extras = Math.ceil(nodeCount * random.pick([0.15, 0.4, 1, 2]));
  for (let extra = 0; extra < extras; extra++) add(random.below(nodeCount), random.below(nodeCount));
  return { nodes: random.shuffle(nodes), links: random.shuffle(links) };
}

/** A square grid whose nodes are numbered row by row. */
export function grid(side: number, weigh: () => number): Network {
  const nodes = Array.from({ length: side * side }, (_, node) => ({ id: `n${node}` }));
  const links = nodes.flatMap(({ id: from }, node) =>
    [node % side > 0 ? node - 1 : -1, node - side]
      .filter((to) => to >= 0)
      .map((to) => ({ id: `${node}-${to}`, from, to: `n${to}`, weight: weigh() })),
  );
  return { nodes, links };
}

/** The links by which two steps from one tree end up apart. */
function changesBeyond(step: Step, other: Step) {
  const [ours, theirs] = [step, other].map(({ added, removed }) => [
    ...added.map(({ link }) => `+${link}`),
    ...removed.map(({ link }) => `-${link}`),
  ]);
  return [...ours, ...theirs].filter((change) => ours.includes(change) !== theirs.includes(change)).length;
}

/** A session as the service runs it, with a subscriber that checks each diff. */
export class Session {
  readonly definition: Definition;
  readonly tree = new Tree();
  readonly replica: Replica;
  graph: Graph;
  engine: Driver;
  last: Step;
  /** What the last step told the meter. */
  work = 0;
  private readonly random = seeded(1);

  constructor(
    public network: Network,
    options: Partial<Definition>,
    members: string[] = [],
  ) {
    this.definition = { algorithm: 'steady', ...options };
    this.replica = new Replica({ root: options.root });
    this.graph = buildGraph(network);
    this.engine = this.reopen();
    const all = new Set(options.root === undefined ? members : [options.root, ...members]);
    const joiners = [...all];
    this.last = this.check((driver, meter) => driver.begin(joiners, meter));
  }

  /** The ids of the tree's links, sorted. */
  get links() {
    return [...this.replica.edges.values()].map((edge) => edge.link).sort();
  }

  /** Another engine, from what a store would give back, in any order. */
  reopen(options: Partial<Definition> = {}, meter = UNMETERED) {
    const { members, edges, unreachable, blocked, ports, backup } = JSON.parse(JSON.stringify(this.tree.saved()));
    const { shuffle } = this.random;
    const memo = new Map(shuffle([...this.tree.memo]));
    const saved = {
      members: shuffle(members),
      edges: shuffle(edges),
      unreachable,
      memo,
      blocked,
      ports,
      backup: backup && shuffle(backup),
    };
    return new Driver({ definition: { ...this.definition, ...options }, graph: this.graph, saved, meter }, Infinity);
  }

  run(request: Request) {
    const { maxChanges } = this.definition;
    const { cost } = this.last;
    const isCapped = maxChanges !== undefined && request.cause !== 'optimize';
    const needed = isCapped ? this.reopen({ maxChanges: 0 }).run(request, UNMETERED) : undefined;
    const step = this.check((driver, meter) => driver.run(request, meter));
    if (needed) assert(changesBeyond(step, needed) <= (maxChanges as number), 'too many changes by choice');
    if (request.cause === 'optimize') {
      assert(step.cost <= cost, 'optimize never raises the cost');
      assert(step.added.length + step.removed.length <= (request.maxChanges ?? Infinity));
    }
    return step;
  }

  /** Steps the live engine, and insists that a reloaded one does just the same. */
  private check(send: (driver: Driver, meter: Meter) => Step) {
    const expected = send(this.reopen(), UNMETERED);
    this.work = 0;
    const step = send(this.engine, { spend: (work) => (this.work += work) });
    assert.deepEqual(step, expected);
    this.tree.apply(step);
    this.replica.apply(step);
    this.replica.checkTree();
    this.last = step;
    return step;
  }

  change(add: string[], remove: string[] = []) {
    return this.run({ cause: 'changes', add, delete: remove });
  }

  optimize(maxChanges?: number, effort = 0.0005) {
    return this.run({ cause: 'optimize', seed: this.tree.edges.size, effort, maxChanges });
  }

  /** Edits a copy of the network, and repairs the tree for it. */
  edit(change: (network: Network) => void, tellsWhat = true) {
    const before = this.graph;
    this.network = structuredClone(this.network);
    change(this.network);
    this.graph = carryCableNumbers(before, buildGraph(this.network));
    this.engine = this.reopen();
    return this.run({ cause: 'topology', change: tellsWhat ? compareGraphs(before, this.graph) : undefined });
  }

  patch(id: string, fields: Partial<Network['links'][number]>) {
    return this.edit(({ links }) => Object.assign(links.find((link) => link.id === id) ?? {}, fields));
  }
}

export function randomChange(random: Random, { network, replica }: Session) {
  const members = [...replica.members].filter((id) => id !== replica.root);
  const count = random.below(8) > 0 ? 1 : random.below(network.nodes.length);
  const leaving = new Set<string>();
  const joining = new Set<string>();
  for (let at = 0; at < count; at++) {
    if (random.next() < (1.5 * members.length) / network.nodes.length && members.length > 0)
      leaving.add(random.pick(members));
    else joining.add(random.pick(network.nodes).id);
  }
  return { add: [...joining].filter((id) => !leaving.has(id)), remove: [...leaving] };
}

/** One of the things that a PATCH or a new PUT can do. */
export function randomEdit(random: Random, weigh: (random: Random) => number, { nodes, links }: Network) {
  const link = random.pick(links);
  const node = random.pick(nodes);
  const edits = [
    () => Object.assign(link, { up: false }),
    () => Object.assign(link, { up: false }),
    () => Object.assign(link, { weight: weigh(random) }),
    () => Object.assign(link, { weight: weigh(random) }),
    () => Object.assign(random.pick(links.filter(({ up }) => up === false)) ?? {}, { up: true }),
    () => Object.assign(random.pick(links.filter(({ up }) => up === false)) ?? {}, { up: true }),
    () => Object.assign(node, { up: false }),
    () => Object.assign(random.pick(nodes.filter(({ up }) => up === false)) ?? {}, { up: true }),
    () => Object.assign(random.pick(nodes.filter(({ up }) => up === false)) ?? {}, { up: true }),
    () => Object.assign(link, { toPort: `q${random.below(9)}` }),
    () => Object.assign(link, { to: node.id }),
    () => Object.assign(link, { from: link.to, to: link.from }),
    () => Object.assign(link, { id: `m${random.below(1e9)}` }),
    () => links.reverse() && nodes.reverse(),
    () => {
      const free = [...Array(nodes.length + 1).keys()]
        .map((at) => `n${at}`)
        .filter((id) => !nodes.some((one) => one.id === id));
      const [old, id] = [node.id, random.pick(free)];
      node.id = id;
      for (const each of links) for (const end of ['from', 'to'] as const) if (each[end] === old) each[end] = id;
    },
  ];
  random.pick(edits)();
}
