import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import type { Store } from '../../src/store/store.js';
import { until } from './processes.js';
import { Replica } from './replica.js';

type Get = (path: string) => Promise<ReturnType<typeof JSON.parse>>;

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

/**
 * In format 2, `maxStretch` kept members of `receivers` off a detour that had room. They are served soon after the start, by
 * a diff that follows the release's history.
 */
async function checkServedNow(get: Get, old) {
  const path = `/v1/sessions/${old.name}`;
  await until(async () => !(await get(path)).blocked, 'the waiting members to be served');
  const replica = new Replica(old);
  for (const diff of (await get(`${path}/diffs?since=${old.cursor}`)).diffs) replica.apply(diff);
  replica.checkEquals(await get(path));
}

/** Checks that each session answers as it did in the release, with its history and its cursors. */
export async function checkAsRelease(get: Get, format: number, copies = 0) {
  const { answers } = JSON.parse(fixture(format, 'expected.json').toString());
  const waiting = format === 2 ? answers['/v1/sessions/receivers'] : undefined;
  if (waiting) await checkServedNow(get, waiting);
  for (const [path, answer] of Object.entries<ReturnType<typeof JSON.parse>>(answers)) {
    if (copies > 0 && !/^\/v1\/(sessions\/|topologies\/backbone$)/.test(path)) continue;
    if (waiting && /receivers(\/forwarding)?$|usage$/.test(path)) continue;
    const actual = await get(path);
    if (waiting && path.endsWith('receivers/diffs')) actual.diffs.length = answer.diffs.length;
    for (const page of waiting && answer.sessions ? [actual, answer] : [])
      Object.assign(page, { total: undefined, sessions: page.sessions.filter(({ name }) => name !== waiting.name) });
    assert(isWithin(actual, answer), `${path} is not what the release answered`);
  }
  const { name, ...steady } = answers['/v1/sessions/steady'];
  for (let at = 0; at < copies; at++)
    assert(isWithin(await get(`/v1/sessions/steady-${at}`), steady), `copy ${at} differs`);
}
