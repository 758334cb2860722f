/** A backup is JSON lines: a header, a line for each topology and session with its whole log, and a count. */
import { Reservations } from '../../engine/allocation/reservations.js';
import { quote } from '../../protocol/refusal.js';
import { type Loaded, type Store, tryWrite } from '../../store/store.js';
import { migrate } from '../migration/migrate.js';
import { askForPass, Graphs, upgradeHead, upgradeSession, withoutHistory } from '../migration/upgrade.js';
import { allListings, CATALOG_OF, itemOf, LABELLED } from '../records/catalog.js';
import { decodeRecord, FORMAT, keyOf, type Owner, topologyOwner } from '../records/codec.js';
import { isTicket, locate, takeName, topologySlot } from '../records/directory.js';
import type { SessionHead } from '../records/sessions.js';
import { firstWrite } from '../session/lifecycle.js';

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

async function loadRecord(store: Store, { kind, name }: Owner, history: boolean): Promise<Loaded | undefined> {
  const [{ key }] = kind === 'session' ? await locate(store, [{ name }]) : [{ key: topologySlot(name) }];
  const loaded = await store.load(key, history);
  return isTicket(loaded?.head) ? undefined : loaded;
}

/** The head of a record that can be loaded. */
const verify = (owner: Owner, loaded: Loaded): SessionHead =>
  decodeRecord<SessionHead>(owner, withoutHistory(loaded)).head;

/** Each record is read at one instant, so this is safe beside a running service. */
export async function* exportAll(store: Store, tally: Tally): AsyncGenerator<string> {
  yield `${JSON.stringify({ steinerd: 'backup', format: FORMAT })}\n`;
  const written = new Set<string>();
  async function* write(owner: Owner): AsyncGenerator<string> {
    const loaded = written.has(keyOf(owner)) ? undefined : await loadRecord(store, owner, true);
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

/** False when the name is taken. A session goes into its topology's usage record as it is, even where it does not fit. */
async function restore(store: Store, owner: Owner, loaded: Loaded, graphs: Graphs): Promise<boolean> {
  if (owner.kind === 'topology')
    return tryWrite(store, { ...loaded, key: keyOf(owner), head: upgradeHead(loaded.head) });
  const { state, log } = await upgradeSession(owner.name, loaded, graphs);
  const { id, topology, labels } = state.head;
  if (topology === undefined && labels) await store.enlist(LABELLED, itemOf({ name: owner.name, id }));
  const taken = await takeName(store, owner.name, id, topology, true);
  return taken !== undefined && tryWrite(store, firstWrite(taken, state, log));
}

/** Whether the store has this very record. It throws if the store has another, or a damaged one. */
async function isStored(store: Store, owner: Owner, loaded: Loaded, complaint: string): Promise<boolean> {
  const stored = await loadRecord(store, owner, false);
  if (!stored) return false;
  const { id, cursor, revision } = verify(owner, stored);
  const wanted = verify(owner, loaded);
  if (id === wanted.id && cursor === wanted.cursor && revision === wanted.revision) return true;
  throw new Error(complaint);
}

/** Checks the whole backup before it writes, and overwrites nothing. An import that was cut short can be run again. */
export async function importAll(store: Store, open: () => AsyncIterable<string>, tally: Tally): Promise<void> {
  for await (const { owner, loaded } of records(open())) {
    await isStored(
      store,
      owner,
      loaded,
      `The store has another ${owner.kind} ${quote(owner.name)}. Nothing was imported: delete it, or use an empty store.`,
    );
  }
  await migrate(store, { info: () => {}, warn: (message) => tally.warnings.push(message) });
  const [graphs, topologies] = [new Graphs(store), new Set<string>()];
  for await (const { owner, loaded } of records(open())) {
    let head: SessionHead;
    try {
      head = verify(owner, loaded);
    } catch (error) {
      tally.problems.push((error as Error).message);
      continue;
    }
    await store.enlist(CATALOG_OF[owner.kind], itemOf({ name: owner.name, id: head.id }));
    const raced = `The ${owner.kind} ${quote(owner.name)} was created by someone else during the import.`;
    const isThere = (): Promise<boolean> => isStored(store, owner, loaded, raced);
    if (!(await isThere()) && !(await restore(store, owner, loaded, graphs)) && !(await isThere()))
      throw new Error(raced);
    if (head.topology !== undefined) topologies.add(head.topology);
    tally[owner.kind]++;
  }
  for (const name of topologies) {
    await askForPass(store, name);
    const [graph, { sums }] = [await graphs.of(name), await store.usage.totals(topologySlot(name))];
    const count = graph ? new Reservations(sums).overfull(graph).length : 0;
    if (count === 0) continue;
    tally.warnings.push(
      `On ${quote(name)}, more is reserved than ${count} of its links' directions hold. The service will move or block the sessions of the lowest priority.`,
    );
  }
}
