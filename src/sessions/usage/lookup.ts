/** Finding sessions in a usage record, without loading them. */
import type { Store } from '../../store/store.js';
import type { Row } from '../../store/usage.js';
import { topologySlot } from '../records/directory.js';
import { mapPaced, Pace } from '../scheduling/paced.js';
import { type Listed, listedIn } from './terms.js';

const PAGE = 2000;

export async function allRows(store: Store, topology: string, term: string): Promise<Row[]> {
  const [rows, pace]: [Row[], Pace] = [[], new Pace()];
  for (let more = true; more; ) {
    if (pace.isDue) await pace.pause();
    const page = await store.usage.rows(topologySlot(topology), term, rows.at(-1)?.[1] ?? '', PAGE);
    rows.push(...page);
    more = page.length === PAGE;
  }
  return rows;
}

/** Those that hold any of the terms, by name. */
export async function sessionsWith(
  store: Store,
  topology: string,
  terms: Iterable<string>,
): Promise<Map<string, Listed>> {
  const sessions = new Map<string, Listed>();
  for (const rows of await mapPaced(terms, (term) => allRows(store, topology, term))) {
    for (const [, holder] of rows) {
      const listed = listedIn(holder);
      sessions.set(listed.name, listed);
    }
  }
  return sessions;
}

/** The rows of a session that cannot be read, and so cannot tell them itself. It asks for every term. */
export async function findRows(store: Store, topology: string, name: string): Promise<Row[]> {
  const slot = topologySlot(topology);
  const rowsUnder = async (term: string): Promise<Row[]> => {
    const rows: Row[] = [];
    for (;;) {
      const [row] = await store.usage.rows(slot, term, rows.at(-1)?.[1] ?? name, 1);
      if (!row?.[1].startsWith(`${name}\u0001`)) return rows;
      rows.push(row);
    }
  };
  return (await mapPaced((await store.usage.counts(slot, '')).keys(), rowsUnder)).flat();
}
