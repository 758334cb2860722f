import type { MigrationSupport } from '../store.js';
import { type Database, ITEM, ITEM_COUNT, removeAll, rowKey } from './rows.js';

/** So that no LMDB transaction holds the main thread for long. */
const ROWS_AT_ONCE = 20_000;

/** In format 2, the rows of all usage records and of their journal start with a tilde, and no other row does. */
const OLD_USAGE = { start: Buffer.from('~'), end: Buffer.from('\u007f'), limit: ROWS_AT_ONCE };

export const embeddedMigration = (write: <T>(work: (db: Database) => T) => Promise<T>): MigrationSupport => ({
  // Each session's old pages are used again for the next, so the file grows by little.
  checkRoom: async () => {},
  confirm: async () => {},
  async dropOldUsage(slot, _items, withList) {
    const list = { start: rowKey(slot, ITEM), end: rowKey(slot, `${ITEM_COUNT}\0`), limit: ROWS_AT_ONCE };
    for (const range of withList ? [OLD_USAGE, list] : [OLD_USAGE])
      while ((await write((db) => removeAll(db, range))) === ROWS_AT_ONCE);
  },
});
