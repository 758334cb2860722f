import { type GraphChange, NONE } from '../graph/graph.js';
import type { Update } from '../links/link-engine.js';
import type { PublishedEdges } from '../links/published-edges.js';
import { Dijkstra } from '../search/dijkstra.js';
import { candidatesAt, scan } from './candidates.js';
import type { SearchContext } from './context.js';
import { reportReconnection } from './impact.js';
import { bottomOf, bottomsOf } from './key-paths.js';
import type { LocalSearch } from './local-search.js';
import { reconnectAll } from './reconnect-all.js';

/** A broken tree with no more members than this has so few moves that all are tried. */
const FEW_MEMBERS = 8;
/** Past this many, it is quicker to audit the whole tree than what lies between the cuts. */
const FEW_CUTS = 8;

const changedLinksOf = new WeakMap<GraphChange, Set<number>>();

/** Follows a change of view: reconnects what broke, and tries the moves that the change may have opened up. */
export function repair(
  unrestricted: LocalSearch,
  { dead, outdated }: PublishedEdges,
  { arrivals, departures }: Update,
  churnPrice: number,
  change?: GraphChange,
): void {
  const { forest, context, worklist } = unrestricted;
  const isBroken = dead.length + arrivals.length + departures.length > 0 || breaksBounds(context);
  if (!isBroken && outdated.size === 0 && change?.improved.length === 0 && !change.mayBecomeSymmetric) return;
  const ends = isBroken ? reconnectAll(context, arrivals, departures) : [];
  if (forest.edgeCount === 0) return;
  context.setPrice(churnPrice);
  const search = unrestricted.within({ changedLinks: change && changedLinks(change) });
  if (!change || change.improved.length > forest.edgeCount || (isBroken && forest.memberCount <= FEW_MEMBERS)) {
    search.sweepAll();
    return;
  }
  const reweighted = [...outdated.keys()].sort((a, b) => a - b).map((link) => forest.lowerEnd(link));
  const improve = (): void => {
    for (const node of ends) if (!forest.isDegree2Relay(node)) worklist.addAround(node);
    for (const bottom of bottomsOf(forest, ends)) worklist.addPath(bottom);
    // The new paths may pass near other parts of the tree, as a joiner's may.
    for (const node of ends) if (forest.link(node) !== NONE) worklist.unscanned.push(node);
    for (const bottom of bottomsOf(forest, reweighted)) search.changed(bottom);
    for (const link of change.improved) if (forest.view.has(link)) consider(search, link);
    search.improve();
  };
  // The last audit still holds away from the cuts, unless a distance has fallen or a swap was put off.
  const wasAudited = change.improved.length + outdated.size + search.audit.deferred.size === 0;
  const isLocal = wasAudited && dead.length + arrivals.length + departures.length <= FEW_CUTS;
  if (change.mayBecomeSymmetric || (isBroken && !isLocal)) {
    search.auditAfter(improve);
    return;
  }
  if (isBroken) reportReconnection(forest, search.audit, dead, dead.length + arrivals.length);
  improve();
}

/** True when the tree is whole, but the new view or options do not allow it as it is. */
function breaksBounds(context: SearchContext): boolean {
  const { forest, pathBound } = context;
  if (forest.root === NONE) return false;
  if (forest.link(forest.root) !== NONE) return true;
  if (context.hasForbiddenEdge()) return true;
  return pathBound !== undefined && !pathBound.holdsBelow(forest.root);
}

/** All the sessions on a topology share the set. */
function changedLinks(change: GraphChange): ReadonlySet<number> {
  const links = changedLinksOf.get(change) ?? new Set([...change.improved, ...change.worsened]);
  changedLinksOf.set(change, links);
  return links;
}

/**
 * Looks at a link that is new, restored or cheaper. If a halving swap runs over it, then a swap at least as short
 * starts at the node of the tree nearest to its end, or else that node is inside the path to be halved.
 */
function consider({ forest, context, audit, worklist }: LocalSearch, link: number): void {
  const { linkFrom, linkTo } = forest.view.graph.shape;
  const cost = forest.view.cost(link, linkFrom[link]);
  const radius = audit.longest.value - cost;
  const [one, near] = nearest(context, linkFrom[link], radius);
  const [other, far] = one === NONE ? [NONE, 0] : nearest(context, linkTo[link], radius - near);
  if (other === NONE) return;
  if (forest.isDegree2Relay(one)) audit.changed(bottomOf(forest, one));
  const shortcuts = one === other ? [] : [{ source: one, node: other, distance: near + cost + far, isNear: true }];
  worklist.candidates.push(...scan(context, audit, [one], NONE), ...candidatesAt(context, audit, shortcuts));
  worklist.addAround(one);
  worklist.addAround(other);
}

/** The nearest node of the tree within the radius, or NONE, and its distance. */
function nearest(context: SearchContext, start: number, radius: number): [node: number, distance: number] {
  const { forest, view } = context;
  const search = view.workspace(Dijkstra).begin(view.in, radius).addSource(start);
  for (let node = search.next(); node !== NONE; node = search.next()) {
    if (forest.has(node)) return [node, search.distance[node]];
    context.spend(search.expand(node));
  }
  return [NONE, 0];
}
