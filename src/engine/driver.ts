import { OPTION_NAMES, OPTIONS, TRAITS } from '../protocol/options.js';
import { quote, Refusal } from '../protocol/refusal.js';
import { onePathIn } from '../protocol/served.js';
import type { Changes, Edge, Member, NewSession, SessionPatch } from '../protocol/sessions.js';
import { followAvoided } from './avoided.js';
import type { Action, Definition, Engine, Joiner, Load, Meter, Opening, Request, Saved, Step } from './contract.js';
import { define, optionsIn, redefine } from './define.js';
import { hasCapacities } from './graph/capacities.js';
import { findNode, type Graph, NONE } from './graph/graph.js';
import { namesNode, resolveMember } from './graph/resolve.js';
import { checkDisjoint, joinersIn, resolveTargets } from './names.js';
import { openEngine } from './open.js';
import { Reachability, type Review, reachOf, type Turnover, withRefused } from './reachability.js';
import { type PortChange, Receivers } from './receivers.js';
import { checkServed } from './strict.js';
import { byPair } from './tree.js';
import { cableMemo } from './uses.js';
import { Overlay } from './view/overlay.js';
import { View } from './view/view.js';

/** Members that left after their node was dropped. Without this, repeating such a delete would be an unknown node. */
const DEPARTED = '$departed';
const MOST_DEPARTED = 100;
const NO_LOAD: Load = { reserved: [] };
const NO_PORTS: PortChange = { portsJoined: [], portsLeft: [], left: [], memo: [] };

/** What a request comes to, once its names are resolved. */
interface Plan {
  action: Action;
  /** Newcomers, and present members that are named again. */
  joiners?: Joiner[];
  ports?: PortChange;
  review?: Review;
  /** Under new options: the engine whose trees have the reservations so far, and the bandwidth of those. */
  reserved?: { engine: Engine; held: number };
  /** The second tree of a session that is no longer protected. */
  dropped?: Edge[];
}

export type StartTerms = Pick<Opening, 'seed'> & Pick<Request, 'strict' | 'load'>;

/** Whether a request must be the first of its driver, which then opens its engine on another view. */
export const needsNewDriver = ({ cause }: Request): boolean => cause === 'topology' || cause === 'options';

/** Stands between users and an engine. It resolves names, knows the members, and tells the engine whom to serve. */
export class Driver {
  private engine: Engine;
  private definition: Definition;
  private view?: View;
  private readonly graph?: Graph;
  private readonly seed?: number;
  private reachability: Reachability;
  /** The protected members that only one tree reaches. */
  private onePath: readonly string[];
  private readonly receivers: Receivers;
  private departed: string[];
  /** True after a refusal that it could not take back. It is then of no more use. */
  isSpent = false;
  /** Kept until the first step, in case that changes the options. */
  private saved?: Saved;
  /** What its first step must say of new options, or of new ids for the avoided links. */
  private opening: Pick<Step, 'memo' | 'options'>;
  /** What takes the last step back, if that was a change of members. */
  private undoing?: { turnover: Turnover; ports: PortChange; departed: string[]; onePath: readonly string[] };

  constructor(
    { definition, graph, saved, seed, meter }: Opening,
    private readonly maxMembers: number,
  ) {
    const followed = graph ? followAvoided(definition, graph, saved.memo) : { definition, memo: [] };
    this.definition = followed.definition;
    this.opening = {
      memo: followed.memo,
      ...(followed.definition !== definition && { options: optionsIn(followed.definition) }),
    };
    this.view = graph && View.of(graph, this.definition);
    this.engine = openEngine(this.definition, this.view, saved, meter);
    this.graph = graph;
    this.seed = seed;
    this.saved = saved;
    this.reachability = new Reachability(saved);
    this.onePath = onePathIn(saved);
    this.receivers = new Receivers(saved);
    this.departed = (saved.memo.get(DEPARTED) as string[] | undefined) ?? [];
  }

  /** The first step of a new session. */
  static start(
    body: NewSession,
    graph: Graph | undefined,
    maxMembers: number,
    meter: Meter,
    { seed, ...terms }: StartTerms = {},
  ): { definition: Definition; step: Step } {
    const definition = define(body, graph, meter);
    const { root, members = [] } = body;
    const saved = { members: [], edges: [], unreachable: [], memo: new Map() };
    const driver = new Driver({ definition, graph, saved, seed, meter }, maxMembers);
    const everyone = root === undefined ? members : [definition.root as string, root, ...members];
    return { definition, step: driver.begin(everyone, meter, terms) };
  }

  /** The first step of an empty session. The root, if there is one, is among the members. */
  begin(members: Member[], meter: Meter, terms: Pick<Request, 'strict' | 'load'> = {}): Step {
    return this.step({ ...this.planChange({ add: members }, meter), action: { kind: 'start' } }, terms, meter);
  }

  /** A `Refusal` leaves it as it was, unless it `isSpent`. */
  run(request: Request, meter: Meter): Step {
    this.undoing = undefined;
    switch (request.cause) {
      case 'topology':
        return this.step(
          {
            action: { kind: 'repair', change: request.change, maxChanges: request.isMinimal ? 0 : undefined },
            review: 'everyone',
          },
          request,
          meter,
        );
      case 'capacity':
        return this.step({ action: { kind: 'change' }, review: 'unserved' }, request, meter);
      case 'optimize': {
        const { seed = 0, effort = 1, maxChanges } = request;
        return this.step({ action: { kind: 'optimize', seed, effort, maxChanges } }, request, meter);
      }
      case 'options':
        return this.reconfigure(request.patch, request, meter);
      default:
        return this.changeMembers(request, meter);
    }
  }

  /** Takes back the last step. False when it cannot: the driver is then of no more use. */
  undo(): boolean {
    if (!this.engine.undo || !this.undoing) return false;
    this.engine.undo();
    this.reachability.apply(this.undoing.turnover);
    this.receivers.flip(this.undoing.ports);
    this.departed = this.undoing.departed;
    this.onePath = this.undoing.onePath;
    this.undoing = undefined;
    return true;
  }

  private changeMembers(request: Changes & Request, meter: Meter): Step {
    const plan = this.planChange(request, meter);
    this.checkMayJoin(plan.joiners);
    const step = this.step(plan, request, meter);
    const { graph } = this;
    const nodeless = graph ? step.left.filter((id) => findNode(graph, id) === NONE) : [];
    if (nodeless.length === 0) return step;
    this.departed = [...this.departed, ...nodeless].slice(-MOST_DEPARTED);
    return { ...step, memo: [...step.memo, [DEPARTED, this.departed]] };
  }

  private planChange({ add = [], delete: remove = [] }: Changes, meter: Meter): Plan & { joiners: Joiner[] } {
    const { reachability, graph, departed } = this;
    const added = resolveTargets(add, (name) => this.resolve(name, meter), graph !== undefined);
    const removed = resolveTargets(
      remove,
      (name) => (graph && departed.includes(name) && !namesNode(graph, name) ? name : this.resolve(name, meter)),
      graph !== undefined,
    );
    const { root } = this.definition;
    if (removed.some(({ id, port }) => id === root && port === undefined)) {
      const detail = `${quote(root as string)} is the root, and cannot leave. Choose another root with PATCH, or delete the session.`;
      throw new Refusal('root-cannot-leave', detail);
    }
    checkDisjoint(added, removed);
    const ports = this.receivers.plan(added, removed, (id) => reachability.hasMember(id));
    const isRepeat = ports.left.length === 0 && added.every(({ id }) => reachability.hasMember(id));
    return { action: { kind: isRepeat ? 'repeat' : 'change' }, joiners: joinersIn(added), ports };
  }

  /** New options reach the engine as a repair, on the view that they give. */
  private reconfigure(patch: SessionPatch, request: Request, meter: Meter): Step {
    const { definition: before, engine, view, graph, saved, opening, reachability } = this;
    if (!saved) throw new Error('A change of options must be the first step of its driver');
    const after = redefine(before, patch, (name) => this.resolve(name, meter), graph, meter);
    const changed = OPTION_NAMES.filter((name) => JSON.stringify(before[name]) !== JSON.stringify(after[name]));
    if (changed.length === 0 && before.root === after.root) return this.step({ action: { kind: 'repeat' } }, {}, meter);
    const joiners = after.root === undefined || after.root === before.root ? [] : [{ id: after.root }];
    this.checkMayJoin(joiners);
    if (!graph && joiners.some(({ id }) => !this.reachability.hasMember(id))) {
      throw new Refusal(
        'invalid-place',
        `On a metric the new root must be a member, so add ${quote(`${after.root}`)} first.`,
      );
    }
    // A tree that went round full links may now have a better way.
    const needsLessRoom = (after.bandwidth ?? 0) < (before.bandwidth ?? 0);
    const isWide = before.root !== after.root || changed.some((name) => OPTIONS[name].shapesTree) || needsLessRoom;
    const dropsSecondTree = before.protected && !after.protected;
    const plan: Plan = {
      action: { kind: 'repair', change: isWide ? undefined : { improved: [], worsened: [] } },
      joiners,
      ports: this.receivers.planRoot(before.root, after.root),
      review: isWide || changed.includes('bandwidth') ? 'everyone' : 'nobody',
      reserved: { engine, held: before.bandwidth ?? 0 },
      dropped: dropsSecondTree ? [...(saved.backup?.edges ?? [])].sort(byPair) : undefined,
    };
    this.definition = after;
    this.view = graph && View.of(graph, after);
    this.engine = openEngine(after, this.view, saved, meter);
    // Whom only the second tree reached must then be brought into the first.
    if (dropsSecondTree) this.reachability = new Reachability({ ...saved, backup: undefined });
    try {
      this.opening = { memo: graph ? followAvoided(after, graph, saved.memo).memo : [], options: optionsIn(after) };
      return this.step(plan, request, meter);
    } catch (error) {
      Object.assign(this, { definition: before, view, engine, opening, reachability });
      throw error;
    }
  }

  private step(plan: Plan, { strict, load, admit }: Pick<Request, 'strict' | 'load' | 'admit'>, meter: Meter): Step {
    const { action, joiners = [], ports = NO_PORTS, review = 'nobody', dropped } = plan;
    const { reachability, receivers, engine, view, definition, saved, onePath } = this;
    const { left, portsJoined, portsLeft } = ports;
    const joined = joiners.map(({ id }) => id).filter((id) => !reachability.hasMember(id));
    this.checkCount('members', reachability.memberCount, joined.length - left.length);
    this.checkCount('ports', receivers.count, portsJoined.length - portsLeft.length);
    let overlay = this.overlayFor(load, plan.reserved);
    let turnover = reachability.plan({ view, definition, overlay, meter }, joined, left, review, admit);
    if (view && turnover.part !== undefined) overlay = new Overlay(view, this.seed, undefined, turnover.part);
    const promised = strict
      ? [...joiners.map(({ id }) => id), ...(review === 'everyone' ? turnover.departures : [])]
      : [];
    if (strict) checkServed(promised, reachOf(turnover.unserved));
    const arrivals = view ? turnover.arrivals.map((id) => ({ id })) : joiners;
    const admitted = admit && new Set(admit);
    const completions = review === 'nobody' ? [] : onePath.filter((id) => admitted?.has(id) ?? true);
    const isIdle = review === 'unserved' && arrivals.length + completions.length === 0;
    const { refused, missed, ...change } = engine.step(
      { action: isIdle ? { kind: 'repeat' } : action, arrivals, departures: turnover.departures, completions, overlay },
      meter,
    );
    if (refused) turnover = withRefused(turnover, refused);
    const step: Step = Object.assign(change, { joined, left }, reachOf(turnover.unserved, missed?.[0]));
    if (step.backup) Object.assign(step.backup, reachOf(turnover.unserved, missed?.[1]));
    if (dropped) step.backup = { cost: 0, added: [], removed: dropped, reversed: [], reweighted: [] };
    if (missed) this.onePath = missed.flat();
    if (strict && missed) {
      const had = new Set(onePath);
      checkServed([...promised, ...(refused ?? []), ...this.onePath.filter((id) => !had.has(id))], step, () => {
        this.isSpent = !engine.undo || action.kind === 'repair';
        engine.undo?.();
        this.onePath = onePath;
      });
    }
    const back = reachability.apply(turnover);
    receivers.flip(ports);
    this.saved = undefined;
    const isUndoable = action.kind === 'change' || action.kind === 'repeat';
    this.undoing = isUndoable ? { turnover: back, ports, departed: this.departed, onePath } : undefined;

    if (portsJoined.length > 0) step.portsJoined = portsJoined;
    if (portsLeft.length > 0) step.portsLeft = portsLeft;
    if (saved && this.opening.options) step.options = this.opening.options;
    const cables =
      view && !engine.notesCables ? cableMemo(view, step, action.kind === 'repair' ? saved : undefined) : [];
    step.memo = step.memo.concat(ports.memo, cables, saved ? this.opening.memo : []);
    return step;
  }

  private overlayFor(load = NO_LOAD, reserved?: Plan['reserved']): Overlay | undefined {
    const { view, seed } = this;
    const { bandwidth } = this.definition;
    if (!view || !bandwidth || !hasCapacities(view.graph))
      return view && seed !== undefined ? new Overlay(view, seed) : undefined;
    const { engine, held } = reserved ?? { engine: this.engine, held: bandwidth };
    const holdings = (link: number, from: number): number => engine.holdings?.(link, from) ?? 0;
    return new Overlay(view, seed, { bandwidth, held, holdings, load });
  }

  private resolve(name: string, meter: Meter): string {
    return !this.graph || this.reachability.hasMember(name) ? name : resolveMember(this.graph, name, meter);
  }

  private checkMayJoin(joiners: readonly Joiner[]): void {
    const { algorithm } = this.definition;
    const newcomer = TRAITS[algorithm].takesJoins
      ? undefined
      : joiners.find(({ id }) => !this.reachability.hasMember(id));
    if (!newcomer) return;
    const detail = `${algorithm} takes members only at its creation, so ${quote(newcomer.id)} cannot join. Use fully-dynamic for joins.`;
    throw new Refusal('deletions-only', detail);
  }

  private checkCount(what: string, count: number, growth: number): void {
    if (growth <= 0 || count + growth <= this.maxMembers) return;
    const detail = `The session would have ${count + growth} ${what}, and the limit is ${this.maxMembers} (MAX_MEMBERS).`;
    throw new Refusal('limit-exceeded', detail);
  }
}
