// `steinerd/engine`: the algorithms with no server. Everything here is a promise to its users, so add to it sparingly.

import { Refusal } from '../protocol/refusal.js';
import {
  Changes,
  type Diff,
  type Forwarding,
  type Member,
  NewSession,
  Optimize,
  SessionPatch,
  type State,
} from '../protocol/sessions.js';
import { TopologyDocument, TopologyPatch } from '../protocol/topologies.js';
import { validator } from '../protocol/validate.js';
import { type Definition, type Opening, type Request, type Step, UNMETERED } from './contract.js';
import { checkMaxChanges, checkOptions, definitionOf, optionsIn } from './define.js';
import { Driver, needsNewDriver } from './driver.js';
import { buildGraph } from './graph/build.js';
import { joinCables } from './graph/cables.js';
import { compareGraphs } from './graph/compare.js';
import type { Graph } from './graph/graph.js';
import { patchGraph } from './graph/patch.js';
import { assess } from './report/assess.js';
import { switchEntries } from './switches.js';
import { Tree } from './tree.js';

export type { Edge } from '../protocol/sessions.js';
export type { Changes, Member, Optimize, SessionPatch, TopologyDocument, TopologyPatch };
export { Refusal };

/** The body that creates a session, with the topology itself in place of its name. */
export type TreeOptions = Omit<NewSession, 'topology'> & {
  topology?: TopologyDocument;
  /** Breaks ties between equal paths. Give each tree on a network another, and they spread over those paths. */
  seed?: number;
};
export type TreeDiff = Omit<Diff, 'type' | 'session' | 'version' | 'cursor' | 'cause'>;
export type TreeState = Omit<State, 'name' | 'topology' | 'metric' | 'algorithm' | 'version' | 'cursor'>;

/** A tree that lives in this process. A call that cannot be done throws a `Refusal`, and changes nothing. */
export interface SteinerTree {
  add(member: Member): TreeDiff;
  delete(id: string | number): TreeDiff;
  change(changes: Changes): TreeDiff;
  optimize(options?: Optimize): TreeDiff;
  /** Changes the topology, and repairs the tree. */
  patch(patch: TopologyPatch): TreeDiff;
  /** Changes the options or the root, by a merge patch. */
  configure(patch: SessionPatch): TreeDiff;
  state(): TreeState;
  /** What each switch of a rooted tree of links must hold. */
  forwarding(): Omit<Forwarding, 'version' | 'cursor'>;
  /** Proven: no tree over the reachable members costs less. */
  lowerBound(): number;
}

const checkTopology = validator(TopologyDocument, 'topology');
const checkBody = validator(NewSession, 'options');
const checkChanges = validator(Changes, 'changes');
const checkOptimize = validator(Optimize, 'options');
const checkSessionPatch = validator(SessionPatch, 'patch');
const checkPatch = validator(TopologyPatch, 'patch');

export function createTree({ topology, seed, ...options }: TreeOptions): SteinerTree {
  const body = checkBody({ ...structuredClone(options), ...(topology && { topology: 'own' }) });
  checkOptions(body);
  const document = topology && checkTopology(topology);
  let graph: Graph | undefined = document && buildGraph({ ...document, links: joinCables(document.links).links });
  const first = Driver.start(body, graph, Infinity, UNMETERED, { seed });
  let definition: Definition = first.definition;
  const tree = new Tree();
  let last: Step = first.step;
  tree.apply(last);
  let driver: Driver | undefined;
  let optimizations = 0;

  const opening = (): Opening => ({ definition, graph, seed, saved: tree.saved(), meter: UNMETERED });

  function run(request: Request): TreeDiff {
    if (!driver || needsNewDriver(request)) driver = new Driver(opening(), Infinity);
    last = driver.run(request, UNMETERED);
    tree.apply(last);
    if (last.options) definition = definitionOf(definition, last.options);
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
      graph = patchGraph(before, checkPatch(structuredClone(patch)))?.graph ?? before;
      return run({ cause: 'topology', change: compareGraphs(before, graph) });
    },
    configure: (patch) => run({ cause: 'options', patch: checkSessionPatch(structuredClone(patch)) }),
    state() {
      const { settled, suspendedBounds } = last;
      const { root } = definition;
      return structuredClone({
        ...optionsIn(definition),
        root,
        ...tree.describe(),
        relays: tree.relays(),
        settled,
        suspendedBounds,
      });
    },
    forwarding: () => switchEntries(definition, tree),
    lowerBound: () => assess(opening()).lowerBound,
  };
}
