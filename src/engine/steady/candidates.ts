import { NONE } from '../graph/graph.js';
import type { Audit } from './audit.js';
import { type Contact, findContacts } from './contacts.js';
import type { SearchContext } from './context.js';
import { bottomOf, segmentsBetween } from './key-paths.js';
import { TUNING } from './tuning.js';

/**
 * A likely move: two nodes of the tree that are near each other, and a long key path between them.
 *
 *     o=====target=====o            o                o
 *     |                |     =>     |                |
 *   source . . . . contact        source ------- contact
 */
export interface Candidate {
  source: number;
  contact: number;
  /** A node on that key path. */
  target: number;
  /** What swapping the target for the gap would save. */
  saving: number;
  /** The next best candidate of the same scan. */
  runnerUp?: Candidate;
}

/** Finds the candidates that start at some nodes of one key path, and tells the audit of the halving swaps that do. */
export function scan(context: SearchContext, audit: Audit, sources: number[], rival: number): Candidate[] {
  const { cost, memberCount } = context.forest;
  if (cost === 0) return [];
  const radius = (TUNING.candidateRadius * cost) / memberCount;
  const contacts = findContacts(context, sources, rival, radius, audit.radius);
  return candidatesAt(context, audit, contacts, sources[0]);
}

/** The best candidate for each of a few targets, the very best last. `ownPath` is never a target. */
export function candidatesAt(context: SearchContext, audit: Audit, contacts: Contact[], ownPath = NONE): Candidate[] {
  const { forest, price, reversePrice } = context;
  const found: Candidate[] = [];
  for (const { source, node, distance, isNear } of contacts) {
    const segments = segmentsBetween(context, source, node);
    audit.spanned(segments, distance);
    if (!isNear) continue;
    let target = NONE;
    let targetWorth = TUNING.leastTarget * (distance + price);
    for (const { lowest, length, hops } of segments) {
      const worth = length - hops * reversePrice;
      if (worth <= targetWorth || bottomOf(forest, lowest) === ownPath) continue;
      target = lowest;
      targetWorth = worth;
    }
    if (target !== NONE)
      found.push({ source, contact: node, target, saving: targetWorth - distance, runnerUp: undefined });
  }
  if (found.length < 2) return found;
  const best = new Map<number, Candidate>();
  for (const candidate of found.sort((a, b) => b.saving - a.saving)) {
    const bottom = bottomOf(forest, candidate.target);
    if (!best.has(bottom) && best.set(bottom, candidate).size === TUNING.mostCandidates) break;
  }
  const candidates = [...best.values()].reverse();
  for (let at = 1; at < candidates.length; at++) candidates[at].runnerUp = candidates[at - 1];
  return candidates;
}
