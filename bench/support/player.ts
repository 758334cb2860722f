import type { Definition, Engine, Opening, ResolvedRequest, Step } from '../../src/engine/contract.js';
import { compareGraphs, type Graph } from '../../src/engine/graph/graph.js';
import { openEngine } from '../../src/engine/open.js';
import { assess } from '../../src/engine/report/assess.js';
import { DEFAULT_CHURN_PRICE } from '../../src/engine/steady/engine.js';
import { Tree } from '../../src/engine/tree.js';

export const churnOf = ({ added, removed, reversed }: Step): number => added.length + removed.length + reversed.length;

export function requestOf(request: number): ResolvedRequest {
  return request > 0
    ? { kind: 'change', add: [{ id: `${request}` }], delete: [] }
    : { kind: 'change', add: [], delete: [`${-request}`] };
}

/** A rooted session without the service around it. It is its own meter. */
export class Player {
  readonly tree = new Tree();
  graph: Graph;
  engine: Engine;
  work = 0;
  private readonly definition: Definition;

  constructor({ graph, root }: { graph: Graph; root: number }, options?: Partial<Definition>, members: string[] = []) {
    this.definition = { algorithm: 'steady', root: `${root}`, churnPrice: DEFAULT_CHURN_PRICE, ...options };
    this.graph = graph;
    this.engine = this.open();
    this.run({ kind: 'start', members: [...new Set([`${root}`, ...members])].map((id) => ({ id })) });
  }

  spend(work: number): void {
    this.work += work;
  }

  open(): Engine {
    return openEngine(this.opening());
  }

  run(request: ResolvedRequest): Step {
    const step = this.engine.step(request, this);
    this.tree.apply(step);
    return step;
  }

  send(request: number): Step {
    return this.run(requestOf(request));
  }

  repair(graph: Graph, change = compareGraphs(this.graph, graph)): Step {
    this.graph = graph;
    this.engine = this.open();
    return this.run({ kind: 'repair', change });
  }

  lowerBound(): number {
    return assess(this.opening()).lowerBound;
  }

  private opening(): Opening {
    return { definition: this.definition, graph: this.graph, saved: this.tree.saved(), meter: this };
  }
}
