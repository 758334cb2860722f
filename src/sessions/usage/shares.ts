/** What a session should hold in the usage record, and how a pending commit changes that. */
import type { EdgeDiff, Step } from '../../engine/contract.js';
import { findNode, type Graph, linkId, NONE } from '../../engine/graph/graph.js';
import { View } from '../../engine/view/view.js';
import { TRAITS } from '../../protocol/options.js';
import type { Edge } from '../../protocol/sessions.js';
import type { Share } from '../../store/usage.js';
import type { SessionHead } from '../records/sessions.js';
import type { PendingCommit } from '../session/pending-commit.js';
import type { SessionState } from '../session/state.js';
import {
  amountOf,
  BLOCKED,
  directionTerm,
  labelTerm,
  nodeTerm,
  RECORDED,
  RESERVING,
  SENSITIVE,
  UNFENCED,
  UNPROTECTED,
  UNREACHABLE,
  WAITING,
} from './terms.js';

/** Each term's amount. */
export type Shares = Map<string, number>;

/** Each direction's number of edges: two when both trees of a protected session use it, and any under tunnels. */
type Copies = Map<string, number>;

const hasTunnels = ({ head }: SessionState): boolean => !TRAITS[head.algorithm].edgesAreLinks;

function add(copies: Copies, term: string, count: number): void {
  copies.set(term, (copies.get(term) ?? 0) + count);
}

/** A tunnel names only its nodes. Of parallel links it takes the cheapest, and of those the lowest id. */
function linkUnder(view: View, from: string, to: string): string | undefined {
  const { graph } = view;
  const { firstArc, arcTarget, arcLink } = graph.shape;
  const ends = [findNode(graph, from), findNode(graph, to)];
  if (ends.includes(NONE)) return undefined;
  const [near, far] = ends.sort((a, b) => firstArc[a + 1] - firstArc[a] - (firstArc[b + 1] - firstArc[b]));
  let [best, lowest]: [string | undefined, number] = [undefined, Infinity];
  for (let arc = firstArc[near]; arc < firstArc[near + 1]; arc++) {
    if (arcTarget[arc] !== far || !view.has(arcLink[arc])) continue;
    const [id, cost] = [linkId(graph, arcLink[arc]), view.cost(arcLink[arc], near)];
    if (cost < lowest || (cost === lowest && id < (best as string))) [best, lowest] = [id, cost];
  }
  return best;
}

function addEdge(copies: Copies, { link, from, to, path }: Edge, count: number, view?: View): void {
  if (link !== undefined) add(copies, directionTerm(link, from, to), count);
  for (let hop = 1; view && path && hop < path.length; hop++) {
    const under = linkUnder(view, path[hop - 1], path[hop]);
    if (under !== undefined) add(copies, directionTerm(under, path[hop - 1], path[hop]), count);
  }
}

function addDiff(copies: Copies, { added, removed, reversed }: EdgeDiff, view?: View): void {
  for (const edge of removed) addEdge(copies, edge, -1, view);
  for (const edge of added) addEdge(copies, edge, 1, view);
  for (const edge of reversed) {
    const { from, to, weight, link, path } = edge;
    addEdge(copies, { from: to, to: from, weight, link, path: path?.toReversed() }, -1, view);
    addEdge(copies, edge, 1, view);
  }
}

const viewUnder = (state: SessionState, graph?: Graph): View | undefined =>
  graph && hasTunnels(state) ? View.of(graph, state.definition) : undefined;

function copiesOf(state: SessionState, graph?: Graph): Copies {
  const [copies, view] = [new Map(), viewUnder(state, graph)];
  for (const edge of state.tree.edges.values()) addEdge(copies, edge, 1, view);
  for (const edge of state.tree.backup?.edges.values() ?? []) addEdge(copies, edge, 1, view);
  return copies;
}

/** True when it has none of the terms below. */
const isServed = (head: SessionHead, { settled }: Pick<Step, 'settled'>): boolean =>
  settled && !head.unreachableCount && !head.unprotectedCount && !head.waiting;

/** The terms that follow from the head and the last step. */
function standingOf(head: SessionHead, { settled }: Pick<Step, 'settled'>): Shares {
  const shares: Shares = new Map();
  if (head.unreachableCount) shares.set(UNREACHABLE, head.unreachableCount);
  if (head.blockedCount) shares.set(BLOCKED, head.blockedCount);
  if (head.unprotectedCount) shares.set(UNPROTECTED, head.unprotectedCount);
  if (head.waiting) shares.set(WAITING, 0);
  if (head.blockedCount || !(settled || TRAITS[head.algorithm].edgesAreLinks)) shares.set(SENSITIVE, 0);
  return shares;
}

export function sharesOf(state: SessionState, graph?: Graph): Shares {
  const { head, definition, tree } = state;
  const shares: Shares = head.topology === undefined ? new Map() : standingOf(head, state.status);
  for (const [name, value] of Object.entries(definition.labels ?? {})) shares.set(labelTerm(name, value), 0);
  if (head.topology === undefined) return shares.size > 0 || head.stamp ? shares.set(RECORDED, 0) : shares;
  if (head.stamp === undefined) shares.set(UNFENCED, 0);
  const amount = amountOf(definition.bandwidth);
  if (amount > 0) shares.set(RESERVING, 0);
  for (const [term, count] of copiesOf(state, graph)) shares.set(term, count * amount);
  if (tree.edges.size === 0) {
    const unserved = new Set(tree.unreachable);
    for (const id of tree.members) if (!unserved.has(id)) shares.set(nodeTerm(id), 0);
  }
  return shares.set(RECORDED, 0);
}

export function differences(before: Shares, after: Shares): Share[] {
  const shares: Share[] = [];
  for (const [term, amount] of after) if (before.get(term) !== amount) shares.push([term, amount]);
  for (const term of before.keys()) if (!after.has(term)) shares.push([term, null]);
  return shares;
}

/** The links under a session's tunnels, kept so that a write need not walk them all. */
const underTunnels = new WeakMap<SessionState, { headText: string; copies: Copies }>();

export interface ShareChanges {
  /** Undefined when only the record can tell: another view may put other links under the same tunnels. */
  shares?: Share[];
  /** Call it once the state has moved. */
  committed?(): void;
}

/** It takes the time of the diffs, not of the tree, unless they change the options or the tree is or was empty. */
export function changesOf(pending: PendingCommit, graph?: Graph): ShareChanges {
  const { state, head, diffs } = pending;
  const changesOptions = diffs.some(({ step }) => step.options);
  if (graph && hasTunnels(state) && (changesOptions || head.mark !== state.topologyCursor)) return {};
  if (diffs.length === 0 || !(graph || changesOptions)) return { shares: [] };
  const { size } = state.tree.edges;
  const growth = diffs.reduce((sum, { step }) => sum + step.added.length - step.removed.length, 0);
  if (changesOptions || size === 0 || size + growth === 0) {
    return { shares: differences(sharesOf(state, graph), sharesOf(pending.ahead(), graph)) };
  }

  const view = viewUnder(state, graph);
  const gained: Copies = new Map();
  for (const { step } of diffs) {
    addDiff(gained, step, view);
    if (step.backup) addDiff(gained, step.backup, view);
  }
  const held = view ? tunnelCopies(state, graph) : copiesOnLinksOf(pending);
  const { step: last } = diffs[diffs.length - 1];
  const staysServed = isServed(state.head, state.status) && isServed(head, last);
  const shares = staysServed ? [] : differences(standingOf(state.head, state.status), standingOf(head, last));
  const amount = amountOf(head.bandwidth);
  gained.forEach((more, term) => {
    // One tree has a direction once or not at all, so what it loses is what it had.
    const before = held ? (held.get(term) ?? 0) : Math.max(0, -more);
    if (more === 0 || (amount === 0 && before > 0 && before + more > 0)) return;
    shares.push([term, before + more > 0 ? (before + more) * amount : null]);
  });
  if (!view || !held) return { shares };
  const committed = (): void => {
    for (const [term, more] of gained) add(held, term, more);
    underTunnels.set(state, { headText: state.headText, copies: held });
  };
  return { shares, committed };
}

/** What a protected session holds on the links that its diffs touch. */
function copiesOnLinksOf({ state: { tree }, diffs }: PendingCommit): Copies | undefined {
  if (!tree.backup) return undefined;
  const edges = diffs
    .flatMap(({ step }) => (step.backup ? [step, step.backup] : [step]))
    .flatMap(({ added, removed, reversed }) => added.concat(removed, reversed));
  const copies: Copies = new Map();
  for (const link of new Set(edges.map(({ link }) => link as string))) {
    for (const edge of [tree.edges.get(link), tree.backup.edges.get(link)]) if (edge) addEdge(copies, edge, 1);
  }
  return copies;
}

function tunnelCopies(state: SessionState, graph?: Graph): Copies {
  const known = underTunnels.get(state);
  return known?.headText === state.headText ? known.copies : copiesOf(state, graph);
}
