/** What LMDB takes on trust. It maps its file, so a page that is not there is a fault of the process, not an error. */
import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import type { RootDatabase, Transaction } from 'lmdb';

// Offsets and flags from mdb.c, for 64-bit little-endian machines.
const META = { magic: 24, pageBytes: 48, freeRoot: 88, mainRoot: 136, lastPage: 144, transaction: 152, end: 160 };
const PAGE = { flags: 18, pointerBytes: 20, body: 24 };
const NODE = { flags: 4, keyBytes: 6, key: 8 };
const MAGIC = 0xbeef_c0de;
const BRANCH_PAGE = 1;
const OVERFLOW_NODE = 1;
const NO_PAGE = -1;

const IS_KNOWN_LAYOUT = ['x64', 'arm64'].includes(process.arch);

const cutShort = (path: string): Error =>
  new Error(`${basename(path)} is cut short or damaged, and is left as it is. Move it away, and import a backup.`);

const numberAt = (bytes: Buffer, offset: number): number => Number(bytes.readBigInt64LE(offset));

class PageFile {
  constructor(
    private readonly path: string,
    private readonly fd: number,
  ) {}

  static use(path: string, check: (file: PageFile) => void): void {
    const fd = openSync(path, 'r');
    try {
      check(new PageFile(path, fd));
    } finally {
      closeSync(fd);
    }
  }

  newestMeta(): Buffer {
    const first = this.meta(0);
    const second = this.meta(first.readUInt32LE(META.pageBytes));
    return numberAt(first, META.transaction) < numberAt(second, META.transaction) ? second : first;
  }

  checkPages(): void {
    const meta = this.newestMeta();
    const pageBytes = meta.readUInt32LE(META.pageBytes);
    const { size } = fstatSync(this.fd);
    if (size >= (numberAt(meta, META.lastPage) + 1) * pageBytes) return;
    // A whole file is shorter too when its last pages are free, so the trees decide.
    const pages = new Set([numberAt(meta, META.freeRoot), numberAt(meta, META.mainRoot)]);
    pages.delete(NO_PAGE);
    for (const number of pages) {
      const page = this.read(number * pageBytes, pageBytes);
      const isBranch = page.readUInt16LE(PAGE.flags) & BRANCH_PAGE;
      for (let pointer = 0; pointer < page.readUInt16LE(PAGE.pointerBytes); pointer += 2) {
        const node = page.subarray(PAGE.body + page.readUInt16LE(PAGE.body + pointer));
        if (isBranch) pages.add(node.readUIntLE(0, 6));
        else if (node.readUInt16LE(NODE.flags) & OVERFLOW_NODE) {
          const first = numberAt(node, NODE.key + node.readUInt16LE(NODE.keyBytes));
          if (first * pageBytes + PAGE.body + node.readUInt32LE(0) > size) throw cutShort(this.path);
        }
      }
    }
  }

  private meta(position: number): Buffer {
    const meta = this.read(position, META.end);
    if (meta.readUInt32LE(META.magic) !== MAGIC) throw cutShort(this.path);
    return meta;
  }

  private read(position: number, length: number): Buffer {
    const bytes = Buffer.alloc(length);
    if (readSync(this.fd, bytes, 0, length, position) < length) throw cutShort(this.path);
    return bytes;
  }
}

/** Before opening. LMDB would take a file of no bytes for a new store. */
export function checkHeader(path: string): void {
  if (IS_KNOWN_LAYOUT && statSync(path, { throwIfNoEntry: false })) PageFile.use(path, (file) => file.newestMeta());
}

/** After opening, and before the first read. */
export function checkUsable(path: string, db: RootDatabase<Buffer, Buffer>): void {
  // While it lasts, another process that writes leaves the pages alone.
  const reading = firstRead(db);
  try {
    if (IS_KNOWN_LAYOUT) PageFile.use(path, (file) => file.checkPages());
  } finally {
    reading.done();
  }
}

/**
 * A process's first read locks the byte of the lock file at its pid. If that is taken, the library sleeps and retries
 * for ten seconds at every read. It has no way to ask, so its first sleep is the answer.
 */
function firstRead(db: RootDatabase<Buffer, Buffer>): Transaction {
  const { wait } = Atomics;
  Atomics.wait = () => {
    throw new Error(
      `another process with the same pid (${process.pid}) has it open, as in two containers on one volume. Run this in that container, with docker exec, or stop it first.`,
    );
  };
  try {
    return db.useReadTransaction();
  } finally {
    Atomics.wait = wait;
  }
}
