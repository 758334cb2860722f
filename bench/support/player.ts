import type { Definition, EdgeDiff, Opening, Request, Step } from '../../src/engine/contract.js';
import { Driver } from '../../src/engine/driver.js';
import { compareGraphs } from '../../src/engine/graph/compare.js';
import type { Graph } from '../../src/engine/graph/graph.js';
import { assess } from '../../src/engine/report/assess.js';
import { Tree } from '../../src/engine/tree.js';
import { withDefaults } from '../../src/protocol/options.js';
import type { Workload } from './workloads.js';

export const churnOf = ({ added, removed, reversed, backup }: EdgeDiff & { backup?: EdgeDiff }): number =>
  added.length + removed.length + reversed.length + (backup ? churnOf(backup) : 0);

/** A rooted session without the service around it. It is its own meter. */
export class Player {
  readonly tree = new Tree();
  readonly definition: Definition;
  graph: Graph;
  work = 0;
  private driver: Driver;

  constructor(
    { graph, root, options: own }: Pick<Workload, 'graph' | 'root' | 'options'>,
    options: Partial<Definition> = {},
    members: string[] = [],
  ) {
    const { algorithm = 'steady' } = options;
    this.definition = { algorithm, root: `${root}`, ...withDefaults(algorithm, { ...own, ...options }) };
    this.graph = graph;
    this.driver = this.open();
    this.tree.apply(
      this.driver.begin(
        [...new Set([`${root}`, ...members])].map((id) => ({ id })),
        this,
      ),
    );
  }

  spend(work: number): void {
    this.work += work;
  }

  open(): Driver {
    return new Driver(this.opening(), Infinity);
  }

  run(request: Request): Step {
    const step = this.driver.run(request, this);
    this.tree.apply(step);
    return step;
  }

  /** v adds the node v, and -v deletes it. */
  send(request: number): Step {
    return this.run(request > 0 ? { cause: 'add', add: [request] } : { cause: 'delete', delete: [-request] });
  }

  repair(graph: Graph, change = compareGraphs(this.graph, graph)): Step {
    this.graph = graph;
    this.driver = this.open();
    return this.run({ cause: 'topology', change });
  }

  lowerBound(): number {
    return assess(this.opening()).lowerBound;
  }

  opening(): Opening {
    return { definition: this.definition, graph: this.graph, saved: this.tree.saved(), meter: this };
  }
}
