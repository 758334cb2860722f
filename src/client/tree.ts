import { type Reach, secondReach, unservedIn } from '../protocol/served.js';
import type { Diff, Edge, Receiver, SessionOptions, State } from '../protocol/sessions.js';
import { EdgeSet } from './edges.js';

type Summary = 'name' | 'topology' | 'metric' | 'algorithm' | 'root' | 'version' | 'cursor' | 'cost';

/** A watcher's local copy of a session. The next update of that session changes it in place. */
export interface Tree
  extends Readonly<Pick<State, Summary | 'blocked' | 'lowerBound' | 'gapMet' | 'unprotectedCount'>> {
  /** With `root`, `rootPort` and `labels`. */
  readonly options: Readonly<SessionOptions>;
  readonly members: ReadonlySet<string>;
  /** Of the first tree. */
  readonly unreachable: readonly string[];
  /** A protected session's second tree. */
  readonly backup?: Readonly<Reach> & { readonly cost: number; edges(): Edge[] };
  /** The members that no tree reaches. */
  unserved(): readonly string[];
  edges(): Edge[];
  ports(): Receiver[];
}

/** A diff, or what a snapshot or a deletion changed in the local tree, in the terms of a diff. */
export interface Update extends Omit<Diff, 'type' | 'cause'> {
  type: 'diff' | 'snapshot' | 'deleted';
  /** Only a diff has one. */
  cause?: Diff['cause'];
  /** After this update. */
  tree: Tree;
}

type Change = Omit<Update, 'tree'>;
type Contents = Pick<State, 'members' | 'unreachable' | 'cost' | 'edges' | 'root' | 'ports' | 'backup'>;

/** The compiler keeps this complete. The protocol's own list would bring its schema library into browsers. */
const IS_OPTION: Record<keyof SessionOptions, true> = {
  root: true,
  churnPrice: true,
  maxChanges: true,
  maxStretch: true,
  swapRatio: true,
  labels: true,
  rootPort: true,
  minimize: true,
  avoid: true,
  requireAny: true,
  requireAll: true,
  maxDelay: true,
  bandwidth: true,
  priority: true,
  protected: true,
  maxGap: true,
  preempt: true,
};

const NO_EDGES = { cost: 0, edges: [] };

const keyOf = ({ node, port }: Receiver): string => JSON.stringify([node, port]);

export class LocalTree implements Tree {
  topology?: string;
  metric?: State['metric'];
  algorithm: State['algorithm'] = 'steady';
  options: SessionOptions = {};
  root?: string;
  version = 0;
  cursor = '';
  cost = 0;
  unreachable: string[] = [];
  blocked?: State['blocked'];
  lowerBound?: number;
  gapMet?: boolean;
  unprotectedCount?: number;
  backup?: EdgeSet & Reach;
  readonly members = new Set<string>();
  readonly #edges = new EdgeSet();
  readonly #ports = new Map<string, Receiver>();

  constructor(readonly name: string) {}

  edges(): Edge[] {
    return this.#edges.edges();
  }

  unserved(): readonly string[] {
    return unservedIn(this);
  }

  ports(): Receiver[] {
    return [...this.#ports.values()];
  }

  apply(update: Change): Update {
    for (const id of update.left) this.members.delete(id);
    for (const id of update.joined) this.members.add(id);
    for (const receiver of update.portsLeft ?? []) this.#ports.delete(keyOf(receiver));
    for (const receiver of update.portsJoined ?? []) this.#ports.set(keyOf(receiver), receiver);
    this.#edges.apply(update);
    const {
      version,
      cursor,
      cost,
      unreachable,
      blocked,
      lowerBound,
      gapMet,
      unprotectedCount,
      options = this.options,
    } = update;
    const second = secondReach(update);
    this.backup = options.protected
      ? Object.assign(this.backup ?? new EdgeSet(), { unreachable: second.unreachable, blocked: second.blocked })
      : undefined;
    if (update.backup) this.backup?.apply(update.backup);
    const whole = {
      version,
      cursor,
      cost,
      unreachable,
      blocked,
      lowerBound,
      gapMet,
      unprotectedCount,
      options,
      root: options.root,
    };
    return { ...update, tree: Object.assign(this, whole) };
  }

  replace(state: State): Update {
    const { topology, metric, algorithm, version, cursor, blocked, lowerBound, gapMet, unprotectedCount } = state;
    Object.assign(this, { topology, metric, algorithm });
    return this.apply({
      type: 'snapshot',
      session: this.name,
      version,
      cursor,
      ...this.#changeTo(state),
      ...(blocked && { blocked }),
      ...(unprotectedCount !== undefined && { unprotectedCount }),
      ...(lowerBound !== undefined && { lowerBound, gapMet }),
      options: Object.fromEntries(Object.entries(state).filter(([field]) => Object.hasOwn(IS_OPTION, field))),
    });
  }

  clear(): Update {
    const { name: session, version, cursor } = this;
    const change = this.#changeTo({ members: [], unreachable: [], ...NO_EDGES });
    return this.apply({ type: 'deleted', session, version, cursor, ...change });
  }

  #changeTo(contents: Contents): Omit<Change, 'type' | 'session' | 'version' | 'cursor'> {
    const { members, unreachable, root, ports = [], backup } = contents;
    const [staying, stayingPorts] = [new Set(members), new Set(ports.map(keyOf))];
    const portsJoined = ports.filter((receiver) => !this.#ports.has(keyOf(receiver)));
    const portsLeft = this.ports().filter((receiver) => !stayingPorts.has(keyOf(receiver)));
    return {
      unreachable,
      joined: members.filter((id) => !this.members.has(id)),
      left: [...this.members].filter((id) => !staying.has(id)),
      ...this.#edges.changesTo(contents, root),
      ...(portsJoined.length > 0 && { portsJoined }),
      ...(portsLeft.length > 0 && { portsLeft }),
      ...((backup || this.backup) && {
        backup: {
          ...(this.backup ?? new EdgeSet()).changesTo(backup ?? NO_EDGES, root),
          ...(backup?.unreachable && { unreachable: backup.unreachable }),
          ...(backup?.blocked && { blocked: backup.blocked }),
        },
      }),
    };
  }
}
