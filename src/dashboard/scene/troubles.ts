import type { Report } from '../../client/index.js';
import { obstacleOf, onePathIn, type Reaches, unservedIn } from '../../protocol/served.js';
import type { BlockedMember } from '../../protocol/sessions.js';

/** A member that is not served, or that one failure could cut off. */
export interface Trouble extends Partial<Pick<BlockedMember, 'reason' | 'full'>> {
  id: string;
  lacks: BlockedMember['lacks'] | 'separate paths';
}

/** The worst first. The tree says who lacks a path. The report, which may be a little older, adds the rest. */
export function troublesIn(tree: Reaches, report?: Report): Map<string, Trouble> {
  const troubles = new Map<string, Trouble>();
  for (const id of unservedIn(tree)) troubles.set(id, { id, lacks: 'path', reason: obstacleOf(tree, id) });
  for (const id of onePathIn(tree)) troubles.set(id, { id, lacks: 'second path', reason: obstacleOf(tree, id) });
  for (const { id, lacks, full } of report?.blocked ?? []) {
    const trouble = troubles.get(id);
    if (trouble?.lacks === lacks && trouble.reason === 'capacity') trouble.full = full;
  }
  const hadOnePath = new Set(report?.blocked.map(({ id }) => id));
  for (const { id, sharedCount } of (tree.backup && report?.members) || []) {
    if (sharedCount && !troubles.has(id) && !hadOnePath.has(id)) troubles.set(id, { id, lacks: 'separate paths' });
  }
  return troubles;
}

const LACKS = { path: 'Not served', 'second path': 'One path only', 'separate paths': 'Unprotected' };

export function describeTrouble({ lacks, reason }: Trouble): string {
  if (lacks === 'separate paths') return `${LACKS[lacks]}: one failure could cut both paths`;
  const why = {
    capacity: `blocked by capacity, as no ${lacks} has room`,
    delay: `blocked by delay, as every ${lacks} is too slow`,
    policy: `blocked by policy, as every ${lacks} is forbidden`,
    network: `the network has no ${lacks} to it`,
  };
  return `${LACKS[lacks]}: ${why[reason ?? 'network']}`;
}
