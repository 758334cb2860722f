import { quote, Refusal } from '../protocol/refusal.js';
import type { Changes, NewSession } from '../protocol/sessions.js';
import type { Definition, Engine, Meter, Opening, Request, ResolvedRequest, Step } from './contract.js';
import { define, resolveJoiners } from './define.js';
import { findNode, type Graph } from './graph/graph.js';
import { resolveMember } from './graph/resolve.js';
import { openEngine } from './open.js';

/** Members that left after their node was dropped. Without this, repeating such a delete would be an unknown node. */
const DEPARTED = '$departed';
const MOST_DEPARTED = 100;

/** Stands between users and an engine, and turns each order into a request that keeps the engine's contract. */
export class Driver {
  private readonly engine: Engine;
  private readonly definition: Definition;
  private readonly graph?: Graph;
  private memberCount: number;
  private departed: string[];
  private beforeLast?: { memberCount: number; departed: string[] };

  constructor(
    opening: Opening,
    private readonly maxMembers: number,
  ) {
    this.engine = openEngine(opening);
    this.definition = opening.definition;
    this.graph = opening.graph;
    this.memberCount = [...opening.saved.members].length;
    this.departed = (opening.saved.memo.get(DEPARTED) as string[] | undefined) ?? [];
  }

  /** The first step of a new session. */
  static start(
    body: NewSession,
    graph: Graph | undefined,
    maxMembers: number,
    meter: Meter,
  ): { definition: Definition; step: Step } {
    const { definition, members } = define(body, graph, meter);
    checkMemberCount(members.length, maxMembers);
    const saved = { members: [], edges: [], unreachable: [], memo: new Map() };
    return {
      definition,
      step: openEngine({ definition, graph, saved, meter }).step({ kind: 'start', members }, meter),
    };
  }

  run(request: Request, meter: Meter): Step {
    this.beforeLast = undefined;
    if (request.cause === 'topology') return this.engine.step({ kind: 'repair', change: request.change }, meter);
    if (request.cause === 'optimize') {
      const { seed = 0, effort = 1, maxChanges } = request;
      return this.engine.step({ kind: 'optimize', seed, effort, maxChanges }, meter);
    }
    const step = this.engine.step(this.admit(request, meter), meter);
    this.beforeLast = { memberCount: this.memberCount, departed: this.departed };
    this.memberCount += step.joined.length - step.left.length;
    const { graph } = this;
    const nodeless = graph ? step.left.filter((id) => findNode(graph, id) < 0) : [];
    if (nodeless.length === 0) return step;
    this.departed = [...this.departed, ...nodeless].slice(-MOST_DEPARTED);
    return { ...step, memo: [...step.memo, [DEPARTED, this.departed]] };
  }

  /** Takes back the last step. False when it cannot: the driver is then of no more use. */
  undo(): boolean {
    if (!this.engine.undo || !this.beforeLast) return false;
    this.engine.undo();
    ({ memberCount: this.memberCount, departed: this.departed } = this.beforeLast);
    this.beforeLast = undefined;
    return true;
  }

  private admit({ add = [], delete: remove = [] }: Changes, meter: Meter): ResolvedRequest {
    const { engine, graph, definition } = this;
    const resolve = (name: string): string =>
      !graph || engine.hasMember(name) ? name : resolveMember(graph, name, meter);
    const joiners = resolveJoiners(add, resolve, graph);
    const named = new Set(remove.map(String).map((name) => (this.departed.includes(name) ? name : resolve(name))));
    if (definition.root !== undefined && named.has(definition.root)) {
      throw new Refusal(
        'root-cannot-leave',
        `${quote(definition.root)} is the root, and cannot leave. Delete the session instead.`,
      );
    }
    let newcomers = 0;
    for (const { id } of joiners) {
      if (named.has(id))
        throw new Refusal('invalid-change', `${quote(id)} is in both "add" and "delete". Keep it in one.`);
      if (engine.hasMember(id)) continue;
      if (definition.algorithm.startsWith('deletions')) {
        const detail = `${definition.algorithm} takes members only at its creation, so ${quote(id)} cannot join. Use fully-dynamic for joins.`;
        throw new Refusal('deletions-only', detail);
      }
      newcomers++;
    }
    const leavers = [...named].filter((id) => engine.hasMember(id));
    if (newcomers > leavers.length) checkMemberCount(this.memberCount + newcomers - leavers.length, this.maxMembers);
    return { kind: 'change', add: joiners, delete: leavers };
  }
}

function checkMemberCount(count: number, maxMembers: number): void {
  if (count <= maxMembers) return;
  throw new Refusal(
    'limit-exceeded',
    `The session would have ${count} members, and the limit is ${maxMembers} (MAX_MEMBERS).`,
  );
}
