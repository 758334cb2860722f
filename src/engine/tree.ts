import { type Reach, type Reaches, secondReach } from '../protocol/served.js';
import type { Edge, Receiver, State } from '../protocol/sessions.js';
import type { EdgeDiff, Json, Saved, Step } from './contract.js';

/** One key for both directions of a pair. The length keeps ids that hold the separator apart. */
export function pairKey({ from, to }: { from: string; to: string }): string {
  return from < to ? `${from.length} ${from}${to}` : `${to.length} ${to}${from}`;
}

export function pairIn(key: string): { from: string; to: string } {
  const start = key.indexOf(' ') + 1;
  const middle = start + Number(key.slice(0, start));
  return { from: key.slice(start, middle), to: key.slice(middle) };
}

export const byPair = (one: Edge, other: Edge): number => (pairKey(one) < pairKey(other) ? -1 : 1);

/** A tree holds a link once, and the link's id is a string that all sessions share. */
const keyOf = (edge: Edge): string => edge.link ?? pairKey(edge);

export type Effect = Omit<Step, 'settled' | 'suspendedBounds'>;

/** What a step gives whole, rather than as a change. */
export type Standing = Reaches & Pick<Step, 'lowerBound' | 'gapMet' | 'unprotectedCount'>;

const sizeOf = ({ added, removed, reversed, reweighted }: EdgeDiff): number =>
  added.length + removed.length + reversed.length + reweighted.length;

/** True when a step changes what watchers see, and so takes a version. */
export function isVisible(step: Effect, before: Standing): boolean {
  const { joined, left, backup } = step;
  if (joined.length + left.length + sizeOf(step) + (backup ? sizeOf(backup) : 0) > 0) return true;
  if (step.options || step.portsJoined || step.portsLeft || step.lowerBound !== before.lowerBound) return true;
  if (step.unprotectedCount !== before.unprotectedCount) return true;
  return differs(step, before) || (backup !== undefined && differs(secondReach(step), secondReach(before)));
}

function differs(one: Reach, other: Reach): boolean {
  if (one.unreachable.length !== other.unreachable.length) return true;
  const known = new Set(other.unreachable);
  return one.unreachable.some((id) => !known.has(id)) || JSON.stringify(one.blocked) !== JSON.stringify(other.blocked);
}

function applyTo(edges: Map<string, Edge>, diff: EdgeDiff): void {
  for (const edge of diff.removed) edges.delete(keyOf(edge));
  for (const edge of diff.reversed) edges.set(keyOf(edge), edge);
  for (const edge of diff.added) edges.set(keyOf(edge), edge);
  for (const edge of diff.reweighted) edges.set(keyOf(edge), edge);
}

function keyed(edges: Iterable<Edge>): Map<string, Edge> {
  const byKey = new Map<string, Edge>();
  for (const edge of edges) byKey.set(keyOf(edge), edge);
  return byKey;
}

function secondTree(both: Reaches, cost: number, edges: Map<string, Edge>): NonNullable<Tree['backup']> {
  const { unreachable, blocked } = secondReach(both);
  return { cost, edges, unreachable, ...(blocked && { blocked }) };
}

const portKey = ({ node, port }: Receiver): string => `${node.length} ${node}${port}`;

/** All of a tree as plain data: the state's own fields, and the memo. */
export interface Contents
  extends Pick<
    State,
    | 'members'
    | 'unreachable'
    | 'cost'
    | 'edges'
    | 'ports'
    | 'blocked'
    | 'lowerBound'
    | 'gapMet'
    | 'backup'
    | 'unprotectedCount'
  > {
  memo: [string, Json][];
}

/** The sum of a session's steps. It needs no engine and no topology, so any release can load what another stored. */
export class Tree {
  readonly members: Set<string>;
  readonly edges: Map<string, Edge>;
  readonly memo: Map<string, Json>;
  unreachable: readonly string[];
  cost: number;
  blocked?: Step['blocked'];
  lowerBound?: number;
  gapMet?: boolean;
  /** A step replaces this object, and changes only its `edges` in place. */
  backup?: Reach & { cost: number; edges: Map<string, Edge> };
  unprotectedCount?: number;
  private ports?: Map<string, Receiver>;

  constructor(contents: Contents = { members: [], edges: [], unreachable: [], cost: 0, memo: [] }) {
    const { backup, ports } = contents;
    this.members = new Set(contents.members);
    this.edges = keyed(contents.edges);
    this.memo = new Map(contents.memo);
    this.unreachable = contents.unreachable;
    this.cost = contents.cost;
    this.blocked = contents.blocked;
    this.lowerBound = contents.lowerBound;
    this.gapMet = contents.gapMet;
    this.unprotectedCount = contents.unprotectedCount;
    this.backup = backup && secondTree(contents, backup.cost, keyed(backup.edges));
    this.ports = ports && new Map(ports.map((receiver) => [portKey(receiver), receiver]));
  }

  apply(effect: Effect): void {
    for (const id of effect.left) this.members.delete(id);
    for (const id of effect.joined) this.members.add(id);
    applyTo(this.edges, effect);
    for (const [key, value] of effect.memo) {
      if (value === null) this.memo.delete(key);
      else this.memo.set(key, value);
    }
    for (const receiver of effect.portsLeft ?? []) this.ports?.delete(portKey(receiver));
    for (const receiver of effect.portsJoined ?? [])
      this.ports = (this.ports ?? new Map()).set(portKey(receiver), receiver);
    if (effect.backup) {
      this.backup = secondTree(effect, effect.backup.cost, this.backup?.edges ?? new Map());
      applyTo(this.backup.edges, effect.backup);
    }
    if (effect.options && !effect.options.protected) this.backup = undefined;
    this.unreachable = effect.unreachable;
    this.cost = effect.cost;
    this.blocked = effect.blocked;
    this.lowerBound = effect.lowerBound;
    this.gapMet = effect.gapMet;
    this.unprotectedCount = effect.unprotectedCount;
  }

  get receivers(): Receiver[] {
    return [...(this.ports?.values() ?? [])];
  }

  copy(): Tree {
    return new Tree({ ...this.describe(), memo: [...this.memo] });
  }

  /** Valid until the next `apply`: an engine copies what it needs as it opens. */
  saved(): Saved & { members: string[]; edges: Edge[] } {
    const { unreachable, memo, blocked, ports, backup } = this;
    const [members, edges] = [[...this.members], [...this.edges.values()]];
    return {
      members,
      edges,
      unreachable,
      memo,
      blocked,
      ports: ports && [...ports.values()],
      backup: backup && { ...backup, edges: [...backup.edges.values()] },
    };
  }

  /** What users see. A field that the session does not use is absent. */
  describe(): Omit<Contents, 'memo'> {
    const { cost, blocked, lowerBound, gapMet, backup, unprotectedCount, ports } = this;
    return {
      members: [...this.members],
      unreachable: [...this.unreachable],
      cost,
      edges: [...this.edges.values()],
      ...(ports?.size && { ports: [...ports.values()] }),
      ...(blocked && { blocked }),
      ...(lowerBound !== undefined && { lowerBound, gapMet }),
      ...(backup && {
        backup: { ...backup, edges: [...backup.edges.values()], unreachable: [...backup.unreachable] },
        unprotectedCount,
      }),
    };
  }

  relays(): string[] {
    const relays = new Set<string>();
    for (const { from, to } of this.edges.values()) {
      if (!this.members.has(from)) relays.add(from);
      if (!this.members.has(to)) relays.add(to);
    }
    return [...relays];
  }
}
