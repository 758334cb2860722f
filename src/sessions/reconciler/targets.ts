/** Finds in the usage record which sessions a change of a topology can have broken, and which wait for room. */
import type { Demand } from '../../engine/allocation/allocate.js';
import { DIRECTION_KEY_START, findDirections, keyOfDirection } from '../../engine/graph/cables.js';
import { type GraphChange, isLive } from '../../engine/graph/graph.js';
import type { Store } from '../../store/store.js';
import { topologySlot } from '../records/directory.js';
import type { TopologyVersion } from '../topology/cache.js';
import { allRows, sessionsWith } from '../usage/lookup.js';
import { AVOIDS_LINKS, BEHIND, type Listed, listedIn, nodeTerm, placeIn, UNSETTLED, WAITING } from '../usage/terms.js';

/** Past this many directions, one reading of those in use spares asking for the others. */
const FEW_DIRECTIONS = 64;

/**
 * Call it once the change is committed. A tree that was committed before is then found here, and a later commit on the
 * old topology is refused. Without `change`, it finds the trees on cables that are down or gone.
 */
export async function findHit(store: Store, { name, graph }: TopologyVersion, change?: GraphChange): Promise<Listed[]> {
  const { worsened = [], renamed = [], dropped = [], nodes = [] } = change ?? {};
  const links = new Set([...worsened, ...renamed]);
  let keys: string[];
  if (change && dropped.length === 0 && 2 * links.size <= FEW_DIRECTIONS) {
    keys = [...links].flatMap((link) => [2 * link, 2 * link + 1].map((direction) => keyOfDirection(graph, direction)));
  } else {
    keys = [...(await store.usage.counts(topologySlot(name), DIRECTION_KEY_START)).keys()].filter((key) => {
      const listings = findDirections(graph, key).map((direction) => direction >> 1);
      return listings.length === 0 || listings.some((link) => links.has(link) || !isLive(graph, link));
    });
  }
  if (!change || renamed.length + dropped.length > 0) keys.push(AVOIDS_LINKS);
  return [...(await sessionsWith(store, name, new Set([...keys, ...nodes.map(nodeTerm), BEHIND]))).values()];
}

export async function readDemand(store: Store, topology: string): Promise<Demand> {
  const [waiting, unsettled] = await Promise.all([WAITING, UNSETTLED].map((term) => allRows(store, topology, term)));
  return {
    line: waiting.map(([, holder]) => placeIn(holder)),
    unsettled: unsettled.map(([, holder]) => listedIn(holder)),
  };
}
