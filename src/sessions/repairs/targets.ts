/** Which sessions a change of a topology must visit. */
import { type GraphChange, isLive, linkId } from '../../engine/graph/graph.js';
import { allItems } from '../records/catalog.js';
import type { Context } from '../settings.js';
import type { TopologyVersion } from '../topology/cache.js';
import type { Sums } from '../usage/loads.js';
import { deadTerms, findShedding, holdersOfAny, isComplete, type Shedding, unrecorded } from '../usage/lookup.js';
import {
  CLAIMING,
  linkTerms,
  nodeTerm,
  RECORDED,
  RESERVING,
  recordKey,
  SENSITIVE,
  UNFENCED,
  WAITING,
} from '../usage/terms.js';

/** Past this many terms, one reading of the totals spares asking for those that nobody holds. */
const FEW_TERMS = 64;

export interface Scope {
  /** Without it, the sessions on links that are down are hit. */
  change?: GraphChange;
  /** Also those, since an earlier repair may have been cut short. */
  isRepeat?: boolean;
  /** Whether every session is visited, after those that are hit. */
  visitsAll: boolean;
}

export interface Targets {
  /** The listings of the sessions that the change hits. */
  hit: string[];
  /** Of those whose trees the record cannot vouch for. */
  doubtful: string[];
  shedding: Shedding;
  /** What a session that waits for capacity is to count on: room that these repairs free is offered in order afterwards. */
  atLeast?: Sums;
  /** Of those that may gain from it, or change only in detail. */
  others(): Promise<string[]>;
}

/**
 * Call it once the change is committed. A writer that claimed before is then found here, and the visit fails its
 * append or repairs it. One that claims later is refused.
 */
export async function findTargets(
  { store, loads }: Context,
  topology: string,
  { graph }: TopologyVersion,
  { change, isRepeat, visitsAll }: Scope,
): Promise<Targets> {
  const key = recordKey(topology);
  // In this order, since a session moves from unrecorded to unfenced or claiming, and from there to its links.
  const status = await store.usage.totals(key, [RECORDED, UNFENCED, CLAIMING, RESERVING, SENSITIVE, WAITING]);
  const doubtful = new Set(isComplete(status) ? [] : await unrecorded(store, key));
  if (doubtful.size > 0 || !isComplete(status) || status.terms.has(UNFENCED) || status.terms.has(CLAIMING)) {
    for (const term of [UNFENCED, CLAIMING])
      for (const item of await holdersOfAny(store, key, [term])) doubtful.add(item);
  }

  const { worsened = [], dropped = [], nodes = [] } = change ?? {};
  let terms = [...worsened.map((link) => linkId(graph, link)), ...dropped].flatMap(linkTerms);
  if (!change || isRepeat || terms.length > FEW_TERMS) {
    const totals = await store.usage.totals(key);
    terms = [...terms.filter((term) => totals.terms.has(term)), ...deadTerms(totals, graph)];
  }
  const hit = await holdersOfAny(store, key, new Set([...terms, ...nodes.map(nodeTerm)]));

  const mayBeNarrower = !change || isRepeat || [...worsened, ...change.improved].some((link) => isLive(graph, link));
  const shedding: Shedding =
    mayBeNarrower && status.terms.has(RESERVING)
      ? await findShedding(store, key, graph, await loads.of(topology, 'current'))
      : new Map();
  for (const item of await holdersOfAny(store, key, new Set([...shedding.values()].flat()))) hit.add(item);

  const atLeast = status.terms.has(WAITING) ? new Map((await loads.of(topology, 'current')).sums) : undefined;
  const others = async (): Promise<string[]> => {
    const sensitive = status.terms.has(SENSITIVE) ? [SENSITIVE] : [];
    const items = visitsAll ? await allItems(store, key) : [...(await holdersOfAny(store, key, sensitive))];
    return items.filter((item) => !hit.has(item) && !doubtful.has(item));
  };
  return { hit: [...hit], doubtful: [...doubtful].filter((item) => !hit.has(item)), shedding, atLeast, others };
}
