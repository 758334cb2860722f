/** A backup is JSON lines: a header, a line for each topology and session with its whole log, and a count. */
import type { Graph } from '../engine/graph/graph.js';
import { quote } from '../protocol/refusal.js';
import type { Loaded, Store } from '../store/store.js';
import { allListings, CATALOG_OF, itemOf } from './records/catalog.js';
import { decodeRecord, FORMAT, ignoreDamage, keyOf, type Owner, topologyOwner } from './records/codec.js';
import type { SessionHead } from './records/sessions.js';
import { SessionState } from './session/state.js';
import { editsOf } from './topology/cache.js';
import { storeFirst } from './usage/claim.js';
import { limitOf, recordKey } from './usage/terms.js';
import { jobs } from './workers/jobs.js';

interface Line extends Owner, Omit<Loaded, 'snapshot'> {
  snapshotVersion: number;
  /** In base64. */
  snapshot: string;
}

export interface Tally {
  topology: number;
  session: number;
  /** What is damaged, or of a newer format: written to a backup as it is, and left out of an import. */
  problems: string[];
  warnings: string[];
}

function withoutHistory(loaded: Loaded): Loaded {
  return { ...loaded, entries: loaded.entries.slice(Math.max(0, loaded.snapshot.version + 1 - loaded.firstVersion)) };
}

/** The head of a record that can be loaded. */
const verify = (owner: Owner, loaded: Loaded): SessionHead =>
  decodeRecord<SessionHead>(owner, withoutHistory(loaded)).head;

/** Each record is read at one instant, so this is safe beside a running service. */
export async function* exportAll(store: Store, tally: Tally): AsyncGenerator<string> {
  yield `${JSON.stringify({ steinerd: 'backup', format: FORMAT })}\n`;
  const written = new Set<string>();
  async function* write(owner: Owner): AsyncGenerator<string> {
    const loaded = written.has(keyOf(owner)) ? undefined : await store.load(keyOf(owner), true);
    if (!loaded) return;
    written.add(keyOf(owner));
    tally[owner.kind]++;
    let topology: string | undefined;
    try {
      topology = verify(owner, loaded).topology;
    } catch (error) {
      tally.problems.push((error as Error).message);
    }
    // Its topology may be newer than this export's listing of them.
    if (topology !== undefined) yield* write(topologyOwner(topology));
    const { head, firstVersion, entries, snapshot } = loaded;
    const base64 = Buffer.from(snapshot.bytes).toString('base64');
    const line: Line = { ...owner, head, snapshotVersion: snapshot.version, snapshot: base64, firstVersion, entries };
    yield `${JSON.stringify(line)}\n`;
  }
  for (const kind of ['topology', 'session'] as const) {
    for (const { name } of await allListings(store, CATALOG_OF[kind])) yield* write({ kind, name });
  }
  yield `${JSON.stringify({ records: written.size })}\n`;
}

async function* records(lines: AsyncIterable<string>): AsyncGenerator<{ owner: Owner; loaded: Loaded }> {
  let [number, seen] = [0, -1];
  for await (const text of lines) {
    number++;
    if (text.trim() === '') continue;
    const line = parse(text.trim(), number);
    if (seen < 0) {
      if (line.steinerd !== 'backup') throw new Error('This is not a steinerd backup: its first line does not say so.');
      if (!(Number.isInteger(line.format) && (line.format as number) <= FORMAT))
        throw new Error(`The backup is in format ${line.format}. Upgrade steinerd to read it.`);
    } else if (line.records !== undefined) {
      if (line.records === seen) return;
      throw new Error(`The backup should hold ${line.records} records, and holds ${seen}.`);
    } else {
      const { kind, name, head, snapshot, snapshotVersion, firstVersion, entries } = line as unknown as Line;
      const isWhole =
        Object.hasOwn(CATALOG_OF, kind) && [name, head, snapshot].every((field) => typeof field === 'string');
      if (!isWhole || !Array.isArray(entries)) throw new Error(`Line ${number} of the backup is not a record.`);
      const bytes = Buffer.from(snapshot, 'base64');
      yield {
        owner: { kind, name },
        loaded: { head, firstVersion, entries, snapshot: { version: snapshotVersion, bytes } },
      };
    }
    seen++;
  }
  throw new Error('The backup is cut short: its last line is missing.');
}

/** Whether there is more than a header and a count. It parses nothing, so that a backup of a newer format counts too. */
export async function holdsRecords(lines: AsyncIterable<string>): Promise<boolean> {
  let count = 0;
  for await (const text of lines) if (text.trim() !== '' && ++count > 2) return true;
  return false;
}

function parse(text: string, number: number): Record<string, unknown> {
  try {
    return { ...JSON.parse(text) };
  } catch {
    throw new Error(`Line ${number} of the backup is not JSON. The file is damaged or cut short, or is no backup.`);
  }
}

/** The graphs of the topologies that have got sessions. Undefined for one that cannot be read. */
type Graphs = Map<string, Graph | undefined>;

async function loadGraph(store: Store, name: string): Promise<Graph | undefined> {
  const owner = topologyOwner(name);
  const loaded = await store.load(keyOf(owner));
  const record = loaded && decodeRecord(owner, loaded);
  return record && jobs.unpack(record.payload, editsOf(record.entries));
}

/** A session goes into its topology's usage record as it is, even where it does not fit. */
async function restore(store: Store, owner: Owner, loaded: Loaded, graphs: Graphs): Promise<boolean> {
  const commit = { ...loaded, keepFrom: 0 };
  if (owner.kind === 'topology') return store.append(keyOf(owner), commit);
  const state = SessionState.load(owner.name, withoutHistory(loaded));
  const { topology } = state.head;
  if (topology !== undefined && !graphs.has(topology)) {
    graphs.set(topology, await loadGraph(store, topology).catch(ignoreDamage));
  }
  return !(await storeFirst({ store }, state, commit, topology === undefined ? undefined : graphs.get(topology)));
}

async function warnOfOverload(store: Store, graphs: Graphs, tally: Tally): Promise<void> {
  for (const [name, graph] of graphs) {
    const { terms } = await store.usage.totals(recordKey(name));
    const count = [...terms].filter(([term, { sum }]) => graph && sum > limitOf(graph, term)).length;
    if (count === 0) continue;
    tally.warnings.push(
      `On ${quote(name)}, more is reserved than ${count} of its links' directions hold. The service will move or block the sessions of the lowest priority.`,
    );
  }
}

/** Checks the whole backup before it writes, and overwrites nothing. An import that was cut short can be run again. */
export async function importAll(store: Store, open: () => AsyncIterable<string>, tally: Tally): Promise<void> {
  for await (const { owner, loaded } of records(open())) {
    const present = await store.head(keyOf(owner));
    if (present === undefined) continue;
    // An equal head does not make it whole. Damage is refused by name.
    const stored = await store.load(keyOf(owner));
    if (stored) verify(owner, stored);
    if (present === loaded.head) continue;
    throw new Error(
      `The store has another ${owner.kind} ${quote(owner.name)}. Nothing was imported: delete it, or use an empty store.`,
    );
  }
  const graphs: Graphs = new Map();
  for await (const { owner, loaded } of records(open())) {
    let head: SessionHead;
    try {
      head = verify(owner, loaded);
    } catch (error) {
      tally.problems.push((error as Error).message);
      continue;
    }
    await store.enlist(CATALOG_OF[owner.kind], itemOf({ name: owner.name, id: head.id }));
    const isStored = async (): Promise<boolean> => (await store.head(keyOf(owner))) === loaded.head;
    if (!(await isStored()) && !(await restore(store, owner, loaded, graphs)) && !(await isStored())) {
      throw new Error(`The ${owner.kind} ${quote(owner.name)} was created by someone else during the import.`);
    }
    tally[owner.kind]++;
  }
  await warnOfOverload(store, graphs, tally);
}
