import type { Receiver } from '../protocol/sessions.js';
import type { Json, Saved } from './contract.js';

/** In the memo, before the id of a member that is one only for its ports. */
const PORTS_ONLY = '$ports-only:';

/** A node, or one of its ports. */
export interface Target {
  id: string;
  port?: string;
}

/** The net effect of a request on the ports, and what follows from it for the members. */
export interface PortChange {
  portsJoined: Receiver[];
  portsLeft: Receiver[];
  /** The members that were deleted, or have lost the last port that they were members for. */
  left: string[];
  memo: [key: string, value: Json][];
}

const hasPort = ({ port }: Target): boolean => port !== undefined;

/** The ports on which members have receivers. A node is a member while it has a port, or was added without one. */
export class Receivers {
  count = 0;
  private readonly ports = new Map<string, Set<string>>();
  private readonly portsOnly = new Set<string>();

  constructor({ ports = [], memo }: Saved) {
    for (const { node, port } of ports) this.flipPort(node, port);
    for (const node of this.ports.keys()) if (memo.has(PORTS_ONLY + node)) this.portsOnly.add(node);
  }

  has(node: string): boolean {
    return this.ports.has(node);
  }

  /** It changes nothing. `add` and `remove` do not overlap, and `isMember` tells how things stand before. */
  plan(add: readonly Target[], remove: readonly Target[], isMember: (id: string) => boolean): PortChange {
    const change: PortChange = { portsJoined: [], portsLeft: [], left: [], memo: [] };
    if (this.count === 0 && remove.length <= 1 && !add.some(hasPort) && !remove.some(hasPort)) {
      for (const { id } of remove) if (isMember(id)) change.left.push(id);
      return change;
    }
    const after = new Map<string, { ports: Set<string>; isPlain: boolean }>();
    for (const [targets, isAdded] of [
      [remove, false],
      [add, true],
    ] as const) {
      for (const { id, port } of targets) {
        const state = after.get(id) ?? {
          ports: new Set(this.ports.get(id)),
          isPlain: isMember(id) && !this.portsOnly.has(id),
        };
        after.set(id, state);
        if (port !== undefined) state.ports[isAdded ? 'add' : 'delete'](port);
        else state.isPlain = isAdded;
        if (port === undefined && !isAdded) state.ports.clear();
      }
    }
    for (const [node, { ports, isPlain }] of after) {
      const before = this.ports.get(node);
      for (const port of ports) if (!before?.has(port)) change.portsJoined.push({ node, port });
      for (const port of [...(before ?? [])].sort()) if (!ports.has(port)) change.portsLeft.push({ node, port });
      if (!isPlain && ports.size === 0 && isMember(node)) change.left.push(node);
      const isPortsOnly = !isPlain && ports.size > 0;
      if (isPortsOnly !== this.portsOnly.has(node)) change.memo.push([PORTS_ONLY + node, isPortsOnly || null]);
    }
    return change;
  }

  /** The root is a member whatever its ports do. A former root stays one only for its ports. */
  planRoot(former: string | undefined, root: string | undefined): PortChange {
    const change: PortChange = { portsJoined: [], portsLeft: [], left: [], memo: [] };
    if (former === root) return change;
    if (former !== undefined && this.has(former)) change.memo.push([PORTS_ONLY + former, true]);
    else if (former !== undefined) change.left.push(former);
    if (root !== undefined && this.portsOnly.has(root)) change.memo.push([PORTS_ONLY + root, null]);
    return change;
  }

  /** Every part of a change flips something, so applying it again takes it back. */
  flip({ portsJoined, portsLeft, memo }: PortChange): void {
    for (const { node, port } of portsJoined) this.flipPort(node, port);
    for (const { node, port } of portsLeft) this.flipPort(node, port);
    for (const [key] of memo) {
      const node = key.slice(PORTS_ONLY.length);
      if (!this.portsOnly.delete(node)) this.portsOnly.add(node);
    }
  }

  private flipPort(node: string, port: string): void {
    const ports = this.ports.get(node) ?? new Set();
    const wasThere = ports.delete(port);
    if (!wasThere) this.ports.set(node, ports.add(port));
    else if (ports.size === 0) this.ports.delete(node);
    this.count += wasThere ? -1 : 1;
  }
}
