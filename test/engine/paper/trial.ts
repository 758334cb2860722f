import assert from 'node:assert/strict';
import { type Definition, type Joiner, type Step, UNMETERED } from '../../../src/engine/contract.js';
import { Driver } from '../../../src/engine/driver.js';
import type { Graph, GraphChange } from '../../../src/engine/graph/graph.js';
import { Tree } from '../../../src/engine/tree.js';
import { seeded } from '../../support/random.js';
import { Replica } from '../../support/replica.js';

export const PAPER_ALGORITHMS = ['fully-dynamic', 'deletions-amortized', 'deletions-worst-case'] as const;

export const changesOf = (step: { added: unknown[]; removed: unknown[] }) => step.added.length + step.removed.length;

export const toMember = ({ id, place }: Joiner) => ({ id, ...place });

export const pairName = (one: string, other: string) => JSON.stringify([one, other].sort());

/**
 * A session at engine level. Every step goes to a subscriber's replica, and also to a second engine that is opened
 * again at random from shuffled JSON, and must answer exactly as the live one.
 */
export class Trial {
  readonly tree = new Tree();
  private readonly replica;
  private readonly random = seeded(7);
  private live;
  private reloaded;

  constructor(
    readonly definition: Definition,
    public graph?: Graph,
  ) {
    this.replica = new Replica({ root: definition.root });
    this.live = this.open();
    this.reloaded = this.open();
  }

  /** What the store would hand back. */
  opening() {
    const { members, edges, unreachable, memo } = this.tree.saved();
    const stored = <T>(items: Iterable<T>): T[] => JSON.parse(JSON.stringify(this.random.shuffle([...items])));
    const saved = {
      members: stored(members),
      edges: stored(edges),
      unreachable: stored(unreachable),
      memo: new Map(stored(memo)),
    };
    return { definition: this.definition, graph: this.graph, saved, meter: UNMETERED };
  }

  private step(send: (driver: Driver) => Step) {
    if (this.random.below(6) === 0) this.reloaded = this.open();
    const step = send(this.live);
    assert.deepEqual(send(this.reloaded), step, 'a reloaded engine answers as the live one');
    for (const [, value] of step.memo) freeze(value);
    this.tree.apply(step);
    this.replica.apply(step);
    const { algorithm } = this.definition;
    this.replica.checkTree({
      deadEnds: algorithm !== 'fully-dynamic',
      sparePieces: algorithm === 'deletions-worst-case',
    });
    return step;
  }

  start(members: Joiner[]) {
    return this.step((driver) => driver.begin(members.map(toMember), UNMETERED));
  }

  change(joiners: Joiner[], leavers: string[]) {
    const add = joiners.map(toMember);
    return this.step((driver) => driver.run({ cause: 'changes', add, delete: leavers }, UNMETERED));
  }

  add(...add: Joiner[]) {
    return this.change(add, []);
  }

  delete(...ids: string[]) {
    return this.change([], ids);
  }

  optimize(maxChanges?: number) {
    return this.step((driver) => driver.run({ cause: 'optimize', maxChanges }, UNMETERED));
  }

  repair(graph: Graph, change?: GraphChange) {
    this.graph = graph;
    this.live = this.open();
    this.reloaded = this.open();
    return this.step((driver) => driver.run({ cause: 'topology', change }, UNMETERED));
  }

  get edges() {
    return [...this.tree.edges.values()];
  }

  get pairs() {
    return this.edges.map(({ from, to }) => pairName(from, to)).sort();
  }

  /** The members that may leave. */
  get leavers() {
    return [...this.tree.members].filter((id) => id !== this.definition.root);
  }

  get served() {
    return [...this.tree.members].filter((id) => !this.tree.unreachable.includes(id));
  }

  open() {
    return new Driver(this.opening(), Infinity);
  }
}

function freeze(value: unknown) {
  if (typeof value !== 'object' || value === null) return;
  for (const part of Object.values(Object.freeze(value))) freeze(part);
}
