import { expect, test } from 'vitest';
import { ALGORITHMS } from '../../src/protocol/options.js';
import { linksIn, serveNetwork } from '../support/network-service.js';
import { linksOf } from '../support/networks.js';
import { steinerd } from '../support/processes.js';

const LEAVES = ['a', 'b', 'c'];
const fabric = (capacity = '') => ({
  nodes: LEAVES.map((id) => ({ id, transit: false })),
  links: linksOf(LEAVES.flatMap((leaf) => [`${leaf}-s1:${capacity}:1`, `${leaf}-s2:${capacity}:9`]).join(' ')),
});
const spine = (drain: boolean) => ({ nodes: [{ id: 's1', drain }] });
const crosses = ({ edges }) => JSON.stringify(edges).includes('s1');

test.each(ALGORITHMS)('under %s a tree leaves a drained spine, at its real cost, and returns', async (algorithm) => {
  const { open, patch, state } = await serveNetwork(fabric());
  const { cost } = await open('tv', { algorithm, members: LEAVES });
  const preview = await patch(spine(true), '?dryRun=true');
  expect(preview).toMatchObject({ remaining: [], sessions: [{ cutOff: [], diff: { cost: 9 * cost } }] });
  expect(await patch(spine(true))).toEqual(preview);
  expect(crosses(await state('tv'))).toBe(false);
  expect(await patch(spine(false))).toMatchObject({ remaining: [], sessions: [{ diff: { cost } }] });
});

test('a drain is an order, cuts nobody off, and a tree that had to stay leaves once it can', async () => {
  const { http, open, patch, state } = await serveNetwork(fabric('10'));
  await open('pinned', { members: ['b'], bandwidth: 10, maxChanges: 0, priority: 0 });
  await open('second', { root: 'c', members: ['a'], bandwidth: 10 });
  await open('blocker', { root: 'b', members: ['a'], bandwidth: 10 });
  expect(await patch(spine(true))).toMatchObject({ remaining: ['second'], sessions: [{ name: 'pinned', cutOff: [] }] });
  for (const query of ['', '?dryRun=true']) expect((await patch(spine(true), query)).remaining).toEqual(['second']);
  await http.delete('/v1/sessions/blocker').expect(204);
  await expect.poll(async () => crosses(await state('second'))).toBe(false);
  expect((await patch(spine(true))).remaining).toEqual([]);
  expect(linksIn(await open('new', { root: 'b', members: ['c'], bandwidth: 10 }))).toEqual(['b-s2', 'c-s2']);
  expect(linksIn(await open('last', { root: 'b', members: ['c'], bandwidth: 10 }))).toEqual(['b-s1', 'c-s1']);
});

test('a drained node still serves as a root or a member', async () => {
  const { open, patch } = await serveNetwork('a-b b-c a-c::5');
  await open('from', { root: 'b', members: ['a', 'c'] });
  await open('through', { members: ['b', 'c'] });
  const { sessions, remaining } = await patch({ nodes: [{ id: 'b', drain: true }] });
  expect([remaining, sessions]).toMatchObject([
    [],
    [{ name: 'through', diff: { unreachable: [], removed: [{ link: 'b-c' }] } }],
  ]);
});

test('a protected tree stays rather than put both paths on one colour', async () => {
  const links = ['red', 'blue1', 'blue2'].flatMap((to) =>
    ['a', 'm'].map((from) => ({ from, to, risks: [to.replace(/\d/, '')] })),
  );
  const { open, patch } = await serveNetwork({ links });
  await open('tv', { members: ['m'], protected: true });
  expect(await patch({ nodes: [{ id: 'red', drain: true }] })).toMatchObject({ remaining: ['tv'], sessions: [] });
});

test('the members of a protected tree that can leave do, although another must stay', async () => {
  const { open, patch, state } = await serveNetwork({
    nodes: ['a', 'free', 'stuck'].map((id) => ({ id, transit: false })),
    links: [
      ...linksOf('a-s1 s1-free s1-stuck a-s2::9 s2-free::9').map((link) => ({ ...link, risks: ['blue'] })),
      ...linksOf('a-s3 s3-free s3-stuck a-s4::99 s4-stuck::99').map((link) => ({ ...link, risks: ['red'] })),
    ],
  });
  await open('tv', { members: ['free', 'stuck'], protected: true });
  expect((await patch(spine(true))).remaining).toEqual(['tv']);
  const { edges, backup, unprotectedCount } = await state('tv');
  expect([
    unprotectedCount,
    linksIn({ edges: [...edges, ...backup.edges] }).filter((id) => id?.includes('s1')),
  ]).toEqual([0, ['a-s1', 's1-stuck']]);
});

test('`steinerd drain` shows the preview, and exits with 0 only when nothing remains', async () => {
  const { url, open, state, get } = await serveNetwork('a-b a-c c-b b-spur');
  await open('tv', { members: ['spur'] });
  const drain = (...args: string[]) => steinerd(['drain', 'net', ...args, '--url', url]);
  expect(await drain('a-b', '--dry-run')).toMatchObject({
    code: 0,
    output: 'Preview: 1 session changed, 0 remaining\n  tv: 3 edges\n',
  });
  expect((await state('tv')).version).toBe(0);
  expect(await drain('a-b')).toMatchObject({
    code: 0,
    output: expect.stringMatching(/^Preview.*Drained a-b: 1 session/s),
  });
  expect(await drain('b')).toMatchObject({
    code: 1,
    output: expect.stringMatching(/tv: remains.*do not turn it off/s),
  });
  expect(await drain('nowhere')).toMatchObject({ code: 1, output: expect.stringContaining('"nowhere"') });
  for (const name of ['b', 'a-b']) expect((await drain(name, '--undo')).code).toBe(0);
  expect(JSON.stringify(await get('/v1/topologies/net'))).not.toContain('drain');
});
