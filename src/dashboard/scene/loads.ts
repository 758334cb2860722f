import type { LinkUsage } from '../../protocol/topologies.js';
import { counted, figure } from '../words.js';

/** By link id: its directions that carry a tree, the fullest first. */
export type Loads = Map<string, LinkUsage[]>;

/** From these shares of its capacity, a direction is drawn as busy, and as full. */
export const BUSY = 0.7;
export const FULL = 0.9;

/** Undefined where the capacity is unlimited. */
export function shareOf({ reserved, capacity }: LinkUsage): number | undefined {
  if (capacity === undefined) return undefined;
  return reserved > 0 ? reserved / capacity : 0;
}

export function levelOf(usage: LinkUsage): 'light' | 'busy' | 'full' {
  const share = shareOf(usage) ?? 0;
  return share >= FULL ? 'full' : share >= BUSY ? 'busy' : 'light';
}

/** Rounded down, so that only a link with no room left reads 100%. */
export const fullness = (share: number): string => `${Math.floor(100 * Math.min(share, 9.99) + 1e-9)}%`;

export const byLoad = (a: LinkUsage, b: LinkUsage): number =>
  (shareOf(b) ?? 0) - (shareOf(a) ?? 0) || b.reserved - a.reserved || b.sessions - a.sessions;

export function describeUsage({ sessions, reserved, capacity }: LinkUsage): string {
  const rate = capacity === undefined ? figure(reserved) : `${figure(reserved)} of ${figure(capacity)}`;
  return counted(sessions, 'session') + (reserved > 0 || capacity !== undefined ? ` · ${rate} Mbit/s` : '');
}
