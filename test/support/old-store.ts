import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import type { Store } from '../../src/store/store.js';

export const fixture = (format: number, name: string) =>
  gunzipSync(readFileSync(`test/store/fixtures/format-${format}/${name}.gz`));

/**
 * Puts the records that a release wrote where that release kept them, which works for any store and any set-up of Redis.
 * The session `steady` is stored `copies` more times, as `steady-0` and so on.
 */
export async function fillAsRelease(store: Store, format: number, copies = 0) {
  const lines = fixture(format, 'backup.jsonl').toString().trim().split('\n').slice(1, -1);
  const records = lines.map((line) => JSON.parse(line));
  const steady = records.find(({ name }) => name === 'steady');
  records.push(...Array.from({ length: copies }, (_, at) => ({ ...steady, name: `steady-${at}` })));
  const put = async ({ kind, name, head, entries, firstVersion, snapshot, snapshotVersion: version }) => {
    const { id, topology } = JSON.parse(head.split('\t')[1]);
    await store.enlist(kind === 'session' ? 'sessions' : 'topologies', `${name}\u0001${id}`);
    if (topology) await store.enlist(`topology/${topology}`, `${name}\u0001${id}`);
    const bytes = Buffer.from(snapshot, 'base64');
    await store.commit({
      writes: [{ key: `${kind}/${name}`, head, entries, firstVersion, snapshot: { version, bytes } }],
    });
  };
  await Promise.all(records.map(put));
}

/** Later releases may add fields. */
function isWithin(actual: unknown, expected: unknown): boolean {
  if (typeof expected !== 'object' || expected === null || typeof actual !== 'object' || actual === null)
    return actual === expected;
  if (Array.isArray(expected) && expected.length !== (actual as unknown[]).length) return false;
  return Object.entries(expected).every(([key, value]) => isWithin(actual[key], value));
}

/** Checks that each session answers as it did in the release, with its history and its cursors. */
export async function checkAsRelease(get: (path: string) => Promise<unknown>, format: number, copies = 0) {
  const { answers } = JSON.parse(fixture(format, 'expected.json').toString());
  for (const [path, answer] of Object.entries(answers)) {
    const isOfOne = /^\/v1\/(sessions\/|topologies\/backbone$)/.test(path);
    if (copies === 0 || isOfOne) assert(isWithin(await get(path), answer), `${path} is not what the release answered`);
  }
  const { name, ...steady } = answers['/v1/sessions/steady'];
  for (let at = 0; at < copies; at++)
    assert(isWithin(await get(`/v1/sessions/steady-${at}`), steady), `copy ${at} differs`);
}
