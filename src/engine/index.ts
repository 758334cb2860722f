// `steinerd/engine`: the algorithms with no server. Everything here is a promise to its users, so add to it sparingly.

import { Refusal } from '../protocol/refusal.js';
import { Changes, type Diff, type Member, NewSession, Optimize, type State } from '../protocol/sessions.js';
import { TopologyDocument, TopologyPatch } from '../protocol/topologies.js';
import { validator } from '../protocol/validate.js';
import { type Definition, type Opening, type Request, type Step, UNMETERED } from './contract.js';
import { checkMaxChanges, checkOptions } from './define.js';
import { Driver } from './driver.js';
import { buildGraph } from './graph/build.js';
import { compareGraphs, type Graph } from './graph/graph.js';
import { applyEdits, resolvePatch } from './graph/patch.js';
import { assess } from './report/assess.js';
import { Tree } from './tree.js';

export type { Edge } from '../protocol/sessions.js';
export type { Changes, Member, Optimize, TopologyDocument, TopologyPatch };
export { Refusal };

/** The body that creates a session, with the topology itself in place of its name. */
export type TreeOptions = Omit<NewSession, 'topology'> & { topology?: TopologyDocument };
export type TreeDiff = Omit<Diff, 'type' | 'session' | 'version' | 'cursor' | 'cause'>;
export type TreeState = Pick<
  State,
  'root' | 'members' | 'relays' | 'unreachable' | 'cost' | 'edges' | 'settled' | 'suspendedBounds'
>;

/** A tree that lives in this process. A call that cannot be done throws a `Refusal`, and changes nothing. */
export interface SteinerTree {
  add(member: Member): TreeDiff;
  delete(id: string | number): TreeDiff;
  change(changes: Changes): TreeDiff;
  optimize(options?: Optimize): TreeDiff;
  /** Takes links and nodes down or up, or changes weights, and repairs the tree. */
  patch(patch: TopologyPatch): TreeDiff;
  state(): TreeState;
  /** Proven: no tree over the reachable members costs less. */
  lowerBound(): number;
}

const checkTopology = validator(TopologyDocument, 'topology');
const checkBody = validator(NewSession, 'options');
const checkChanges = validator(Changes, 'changes');
const checkOptimize = validator(Optimize, 'options');
const checkPatch = validator(TopologyPatch, 'patch');

export function createTree({ topology, ...options }: TreeOptions): SteinerTree {
  const body = checkBody({ ...structuredClone(options), ...(topology && { topology: 'own' }) });
  checkOptions(body);
  let graph: Graph | undefined = topology && buildGraph(checkTopology(topology));
  const first = Driver.start(body, graph, Infinity, UNMETERED);
  const definition: Definition = first.definition;
  const tree = new Tree();
  let last: Step = first.step;
  tree.apply(last);
  let driver: Driver | undefined;
  let optimizations = 0;

  const opening = (): Opening => ({ definition, graph, saved: tree.saved(), meter: UNMETERED });

  function run(request: Request): TreeDiff {
    driver ??= new Driver(opening(), Infinity);
    last = driver.run(request, UNMETERED);
    tree.apply(last);
    const { memo, settled, suspendedBounds, ...diff } = last;
    return structuredClone(diff);
  }

  const change = (changes: Changes): TreeDiff => run({ cause: 'changes', ...checkChanges(structuredClone(changes)) });

  return {
    add: (member) => change({ add: [member] }),
    delete: (id) => change({ delete: [id] }),
    change,
    optimize(given = {}) {
      const { maxChanges, effort = 1 } = checkOptimize(given);
      checkMaxChanges(maxChanges);
      return run({ cause: 'optimize', seed: ++optimizations, effort, maxChanges });
    },
    patch(patch) {
      if (!graph) throw new Refusal('invalid-option', 'A tree on a metric has no topology to patch.');
      const before = graph;
      graph = applyEdits(before, [resolvePatch(before, checkPatch(patch))]);
      driver = undefined;
      return run({ cause: 'topology', change: compareGraphs(before, graph) });
    },
    state() {
      const { members, edges } = tree.saved();
      const { unreachable, cost, settled, suspendedBounds } = last;
      return structuredClone({
        root: definition.root,
        members,
        relays: tree.relays(),
        unreachable,
        cost,
        edges,
        settled,
        suspendedBounds,
      });
    },
    lowerBound: () => assess(opening()).lowerBound,
  };
}
