/** A session's rows in its topology's usage record. They follow from the session alone, and commit with it. */
import { isUnsettled, placesOf, type Waits } from '../../engine/allocation/line.js';
import { amountOf } from '../../engine/allocation/reservations.js';
import { AVOIDED } from '../../engine/avoided.js';
import type { Definition, Step } from '../../engine/contract.js';
import type { Tree } from '../../engine/tree.js';
import { addTo, changeOfUses, type Uses, usesOf } from '../../engine/uses.js';
import { isDirected } from '../../engine/view/policy.js';
import { TRAITS } from '../../protocol/options.js';
import type { Reaches } from '../../protocol/served.js';
import type { Row, RowChanges } from '../../store/usage.js';
import type { SessionHead } from '../records/sessions.js';
import * as terms from './terms.js';

/** As much of a session as its rows depend on. */
export interface Indexed {
  name: string;
  head: SessionHead;
  definition: Definition;
  tree: Tree;
  waits: Waits;
  status: Pick<Step, 'settled'>;
}

/** The rows that do not come from the tree's edges or from the options. */
function statusRows({ name, head, waits, status }: Omit<Indexed, 'tree' | 'definition'>, standing: Reaches): Row[] {
  const holder = terms.holderOf(name, head);
  const rows: Row[] = [];
  if (head.unreachableCount) rows.push([terms.UNREACHABLE, holder, head.unreachableCount]);
  if (head.blockedCount) rows.push([terms.BLOCKED, holder, head.blockedCount]);
  if (head.unprotectedCount) rows.push([terms.UNPROTECTED, holder, head.unprotectedCount]);
  if (head.crossesDrained) rows.push([terms.REMAINING, holder, 0]);
  if (isUnsettled(head, status.settled, head.crossesDrained === true)) rows.push([terms.UNSETTLED, holder, 0]);
  if (head.isBehind) rows.push([terms.BEHIND, holder, 0]);
  if (head.blockedCount || !(status.settled || TRAITS[head.algorithm].edgesAreLinks))
    rows.push([terms.SENSITIVE, holder, 0]);
  if (waits.size === 0) return rows;
  return rows.concat(
    placesOf(name, head, waits, standing).map((place) => [terms.WAITING, terms.holderOfPlace(holder, place), 0]),
  );
}

export function rowsOf(session: Indexed): Row[] {
  const { name, head, tree, definition } = session;
  const [holder, amount, uses] = [terms.holderOf(name, head), amountOf(head.bandwidth), usesOf(tree)];
  const unserved = new Set(tree.unreachable);
  const lone = uses.size > 0 ? [] : [...tree.members].filter((id) => !unserved.has(id));
  const labels = Object.entries(head.labels ?? {}).map((label) => terms.labelTerm(...label));
  return [
    ...[
      terms.SESSIONS,
      ...labels,
      ...(tree.memo.has(AVOIDED) ? [terms.AVOIDS_LINKS] : []),
      ...(isDirected(definition) ? [] : [terms.UNDIRECTED]),
      ...lone.map(terms.nodeTerm),
    ].map((term): Row => [term, holder, 0]),
    ...Array.from(uses, ([key, copies]): Row => [key, holder, copies * amount]),
    ...statusRows(session, tree),
  ];
}

function difference(before: Row[], after: Row[]): RowChanges {
  if (before.length === 0 || after.length === 0) return { removed: before, added: after };
  const old = new Map(before.map((row) => [row.join('\0'), row]));
  const added = after.filter((row) => !old.delete(row.join('\0')));
  return { removed: [...old.values()], added };
}

/** Two trees, or several tunnels, can use one direction. Their uses are kept, so that a write need not walk them all. */
const knownUses = new WeakMap<SessionHead, Uses>();

/**
 * How some steps change a session's rows. It takes the time of their diffs, unless it needs `ahead`, the whole session
 * as it will be. `isRepair` says that the topology may have changed under the tree.
 */
export function changeOfRows(
  before: Indexed,
  after: Omit<Indexed, 'tree' | 'status' | 'definition'> & { ahead(): Indexed },
  steps: readonly Step[],
  isRepair: boolean,
): RowChanges {
  const { tree, head } = before;
  const hasTunnels = !TRAITS[head.algorithm].edgesAreLinks;
  const last = steps.at(-1);
  const isOrWasBare =
    tree.edges.size === 0 ||
    steps.reduce((size, { added, removed }) => size + added.length - removed.length, tree.edges.size) === 0;
  if (last && (isOrWasBare || (hasTunnels && isRepair) || steps.some(({ options }) => options))) {
    return difference(rowsOf(before), rowsOf(after.ahead()));
  }
  const { name, waits } = after;
  const rows = difference(
    statusRows(before, tree),
    statusRows({ name, head: after.head, waits, status: last ?? before.status }, last ?? tree),
  );
  if (!last) return rows;
  const [holder, amount] = [terms.holderOf(name, head), amountOf(head.bandwidth)];
  const uses = hasTunnels || tree.backup ? (knownUses.get(head) ?? usesOf(tree)) : undefined;
  for (const [key, more] of changeOfUses(steps, tree.memo)) {
    // One tree of links has a direction once or not at all, so what it loses is what it had.
    const had = uses ? (uses.get(key) ?? 0) : Math.max(0, -more);
    if (uses) addTo(uses, key, more);
    if (amount === 0 && had > 0 && had + more > 0) continue;
    if (had > 0) rows.removed.push([key, holder, had * amount]);
    if (had + more > 0) rows.added.push([key, holder, (had + more) * amount]);
  }
  // They now belong to the new head. If its commit fails, the next attempt counts them again.
  if (uses) knownUses.set(after.head, uses).delete(head);
  return rows;
}
