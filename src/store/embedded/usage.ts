import { type Committed, keyIn, slotOf, type Write } from '../store.js';
import type { Row, RowChanges } from '../usage.js';
import { UsageIndex } from '../usage-index.js';
import { type Database, numberAt, numbered, numberedKey, put, removeAll, rowKey, USAGE } from './rows.js';

/** Under this key, the file counts the changes of all its usage records. */
const CLOCK = 'usage';

/** More make writes cheaper, and the start slower. */
const CHANGES_BEFORE_MERGING = 32;

/** A row in the file: the holder and the amount are left out where they are those of the row before. */
type StoredRow = string | Row;

function encode({ removed, added }: RowChanges): Buffer {
  const shorten = (row: Row, at: number, rows: Row[]): StoredRow =>
    at > 0 && row[1] === rows[at - 1][1] && row[2] === rows[at - 1][2] ? row[0] : row;
  return Buffer.from(JSON.stringify([removed.map(shorten), added.map(shorten)]));
}

function decode(stored: StoredRow[]): Row[] {
  let last: Row;
  return stored.map((row) => {
    last = typeof row === 'string' ? [row, last[1], last[2]] : row;
    return last;
  });
}

/**
 * The usage records of an LMDB file. An index on the disk would change a page for each link of a diff. So the file only
 * has each log's changes of rows, beside that log, and the index is built from them in memory.
 */
export class EmbeddedUsage {
  private readonly indexes = new Map<string, UsageIndex>();
  /** The count that the indexes are right for. */
  private clock = 0;
  /** What the present LMDB transaction has done to the indexes. */
  private uncommitted: Write[] = [];

  constructor(private readonly db: Database) {}

  /** Call it at the start of each read and each LMDB transaction. Another process may have written since. */
  follow(): void {
    const clock = numberAt(this.db, CLOCK, USAGE);
    if (clock !== this.clock) this.indexes.clear();
    this.clock = clock;
    this.uncommitted = [];
  }

  readonly indexOf = (slot: string): UsageIndex => {
    const index = this.indexes.get(slot) ?? this.build(slot);
    this.indexes.set(slot, index);
    return index;
  };

  /** Inside an LMDB transaction. */
  write(writes: Write[]): Committed {
    const { db } = this;
    const slot = slotOf(writes[0].key);
    for (const { key, head, snapshot, rows } of writes) {
      if (key === slot && head === undefined) this.indexes.delete(slot);
      if (!rows) continue;
      this.clock++;
      // Merging takes the time of the whole tree, as a snapshot does. So it happens with some of those.
      const merges = snapshot && db.getKeysCount(numbered(key, USAGE)) >= CHANGES_BEFORE_MERGING;
      const changes = merges ? { removed: [], added: this.rowsOf(key, rows) } : rows;
      if (merges || head === undefined) removeAll(db, numbered(key, USAGE));
      if (head !== undefined) db.putSync(numberedKey(key, USAGE, this.clock), encode(changes));
    }
    this.uncommitted.push(...writes);
    return this.indexes.get(slot)?.apply(writes) ?? {};
  }

  /** At the end of an LMDB transaction. */
  storeClock(): void {
    if (this.uncommitted.some(({ rows }) => rows)) put(this.db, CLOCK, USAGE, this.clock);
  }

  /** After an LMDB transaction has failed. */
  undo(): void {
    for (const { key, rows } of this.uncommitted.splice(0).reverse()) {
      if (!rows) continue;
      this.clock--;
      this.indexes.get(slotOf(key))?.apply([{ rows: { removed: rows.added, added: rows.removed } }]);
    }
  }

  private rowsOf(key: string, latest?: RowChanges): Row[] {
    const changes = Array.from(this.db.getRange(numbered(key, USAGE)), ({ value }): RowChanges => {
      const [removed, added] = JSON.parse(value.toString()).map(decode);
      return { removed, added };
    });
    if (latest) changes.push(latest);
    const rows = new Map<string, Row>();
    for (const { removed, added } of changes) {
      for (const [term, holder] of removed) rows.delete(`${term}\0${holder}`);
      for (const row of added) rows.set(`${row[0]}\0${row[1]}`, row);
    }
    return [...rows.values()];
  }

  private build(slot: string): UsageIndex {
    const index = new UsageIndex();
    const end = Buffer.from(`${slot}\u0002`);
    for (let start: Buffer = Buffer.from(keyIn(slot, '')); ; ) {
      const [first] = this.db.getKeys({ start, end, limit: 1 });
      if (!first) return index;
      const key = first.toString('utf8', 0, first.indexOf(0));
      index.apply([{ rows: { removed: [], added: this.rowsOf(key) } }]);
      start = rowKey(key, '~');
    }
  }
}
