import { TRAITS } from '../protocol/options.js';
import { quote, Refusal } from '../protocol/refusal.js';
import type { Changes, NewSession } from '../protocol/sessions.js';
import type { Definition, Engine, Joiner, Meter, Opening, Request, ResolvedRequest, Step } from './contract.js';
import { define, resolveJoiners } from './define.js';
import { findNode, type Graph, NONE } from './graph/graph.js';
import { resolveMember } from './graph/resolve.js';
import { openEngine } from './open.js';
import { Reachability, type Turnover } from './reachability.js';
import { View } from './view/view.js';

/** Members that left after their node was dropped. Without this, repeating such a delete would be an unknown node. */
const DEPARTED = '$departed';
const MOST_DEPARTED = 100;

/** Stands between users and an engine. It resolves names, knows the members, and tells the engine whom to serve. */
export class Driver {
  private readonly engine: Engine;
  private readonly definition: Definition;
  private readonly graph?: Graph;
  private readonly reachability: Reachability;
  private departed: string[];
  /** What takes the last step back, if that was a change of members. */
  private undoing?: { turnover: Turnover; departed: string[] };

  constructor(
    { definition, graph, saved, meter }: Opening,
    private readonly maxMembers: number,
  ) {
    const view = graph && View.of(graph);
    this.engine = openEngine(definition, view, saved, meter);
    this.definition = definition;
    this.graph = graph;
    this.reachability = new Reachability(view, definition.root, saved);
    this.departed = (saved.memo.get(DEPARTED) as string[] | undefined) ?? [];
  }

  /** The first step of a new session. */
  static start(
    body: NewSession,
    graph: Graph | undefined,
    maxMembers: number,
    meter: Meter,
  ): { definition: Definition; step: Step } {
    const { definition, members } = define(body, graph, meter);
    const saved = { members: [], edges: [], unreachable: [], memo: new Map() };
    return { definition, step: new Driver({ definition, graph, saved, meter }, maxMembers).begin(members, meter) };
  }

  /** The first step of an empty session. The root, if there is one, is among the members. */
  begin(members: Joiner[], meter: Meter): Step {
    return this.step({ kind: 'start' }, members, [], meter);
  }

  /** Throws a `Refusal` only before it has changed anything. */
  run(request: Request, meter: Meter): Step {
    this.undoing = undefined;
    if (request.cause === 'topology') return this.step({ kind: 'repair', change: request.change }, [], [], meter);
    if (request.cause === 'optimize') {
      const { seed = 0, effort = 1, maxChanges } = request;
      return this.step({ kind: 'optimize', seed, effort, maxChanges }, [], [], meter);
    }
    const { joiners, left } = this.resolve(request, meter);
    const isRepeat = left.length === 0 && joiners.every(({ id }) => this.reachability.hasMember(id));
    const step = this.step({ kind: isRepeat ? 'repeat' : 'change' }, joiners, left, meter);
    const { graph } = this;
    const nodeless = graph ? left.filter((id) => findNode(graph, id) === NONE) : [];
    if (nodeless.length === 0) return step;
    this.departed = [...this.departed, ...nodeless].slice(-MOST_DEPARTED);
    return { ...step, memo: [...step.memo, [DEPARTED, this.departed]] };
  }

  /** Takes back the last step. False when it cannot: the driver is then of no more use. */
  undo(): boolean {
    if (!this.engine.undo || !this.undoing) return false;
    this.engine.undo();
    this.reachability.apply(this.undoing.turnover);
    this.departed = this.undoing.departed;
    this.undoing = undefined;
    return true;
  }

  private step(action: ResolvedRequest['action'], joiners: Joiner[], left: string[], meter: Meter): Step {
    const { reachability, departed } = this;
    const joined = joiners.map(({ id }) => id).filter((id) => !reachability.hasMember(id));
    if (joined.length > left.length) this.checkMemberCount(reachability.memberCount + joined.length - left.length);
    const turnover = reachability.plan(joined, left, action.kind === 'repair');
    const arrivals = this.graph ? turnover.arrivals.map((id) => ({ id })) : joiners;
    const change = this.engine.step({ action, arrivals, departures: turnover.departures }, meter);
    const back = reachability.apply(turnover);
    if (action.kind === 'change' || action.kind === 'repeat') this.undoing = { turnover: back, departed };
    const { cost, added, removed, reversed, reweighted, memo, settled, suspendedBounds } = change;
    const unreachable = [...turnover.unreachable].sort();
    return { joined, left, unreachable, cost, added, removed, reversed, reweighted, memo, settled, suspendedBounds };
  }

  private resolve({ add = [], delete: remove = [] }: Changes, meter: Meter): { joiners: Joiner[]; left: string[] } {
    const { reachability, graph } = this;
    const { root, algorithm } = this.definition;
    const resolve = (name: string): string =>
      !graph || reachability.hasMember(name) ? name : resolveMember(graph, name, meter);
    const joiners = resolveJoiners(add, resolve, graph);
    const named = new Set(remove.map(String).map((name) => (this.departed.includes(name) ? name : resolve(name))));
    if (root !== undefined && named.has(root)) {
      const detail = `${quote(root)} is the root, and cannot leave. Delete the session instead.`;
      throw new Refusal('root-cannot-leave', detail);
    }
    for (const { id } of joiners) {
      if (named.has(id)) {
        throw new Refusal('invalid-change', `${quote(id)} is in both "add" and "delete". Keep it in one.`);
      }
      if (TRAITS[algorithm].takesJoins || reachability.hasMember(id)) continue;
      const detail = `${algorithm} takes members only at its creation, so ${quote(id)} cannot join. Use fully-dynamic for joins.`;
      throw new Refusal('deletions-only', detail);
    }
    return { joiners, left: [...named].filter((id) => reachability.hasMember(id)) };
  }

  private checkMemberCount(count: number): void {
    if (count <= this.maxMembers) return;
    const detail = `The session would have ${count} members, and the limit is ${this.maxMembers} (MAX_MEMBERS).`;
    throw new Refusal('limit-exceeded', detail);
  }
}
