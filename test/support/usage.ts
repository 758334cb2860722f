import assert from 'node:assert/strict';
import type { State } from '../../src/protocol/sessions.js';
import type { LinkUsage } from '../../src/protocol/topologies.js';

export interface Link {
  id: string;
  from: string;
  to: string;
  weight: number;
  up?: boolean;
  capacity?: number;
}

export const directionOf = ({ link, from }: { link?: string; from: string }) => JSON.stringify([link, from]);

/** Each use of a link by the session's trees. A tunnel takes the cheapest live link of each hop. */
export function hopsOf({ edges, backup }: State, links: Link[]) {
  const under = (from: string, to: string) =>
    links
      .filter((link) => link.up !== false && [`${from} ${to}`, `${to} ${from}`].includes(`${link.from} ${link.to}`))
      .sort((a, b) => a.weight - b.weight || (a.id < b.id ? -1 : 1))[0].id;
  return [...edges, ...(backup?.edges ?? [])].flatMap(({ link, from, to, path }) =>
    path
      ? path.slice(1).map((next, hop) => ({ link: under(path[hop], next), from: path[hop], to: next }))
      : [{ link: link as string, from, to }],
  );
}

/** What /usage should say, worked out from the sessions. It shares no code with the product. */
export function usageOf(states: State[], links: Link[]) {
  const rows = new Map<string, LinkUsage>();
  for (const state of states) {
    const counted = new Set<string>();
    for (const hop of hopsOf(state, links)) {
      const key = directionOf(hop);
      const { capacity } = links.find(({ id }) => id === hop.link) ?? {};
      const row = rows.get(key) ?? { ...hop, sessions: 0, reserved: 0, ...(capacity !== undefined && { capacity }) };
      row.reserved += state.bandwidth ?? 0;
      if (!counted.has(key)) row.sessions++;
      counted.add(key);
      rows.set(key, row);
    }
  }
  return rows;
}

export function checkUsage(answered: LinkUsage[], states: State[], links: Link[]) {
  const expected = usageOf(states, links);
  const isSame = answered.length === expected.size;
  assert.deepEqual(new Map(answered.map((row) => [directionOf(row), row])), expected, 'the record is not the trees');
  assert(isSame, 'the record names a direction twice');
  for (const { link, reserved, capacity = Infinity } of answered)
    assert(reserved <= capacity, `${link} is oversubscribed`);
}

/** No member of a session with one tree and no policy waits for capacity while a path to it has room. */
export function checkNobodyWaitsInVain(states: State[], links: Link[]) {
  const usage = usageOf(states, links);
  for (const state of states.filter((state) => state.blocked && !state.protected)) {
    const own = new Set(state.edges.map(directionOf));
    const reached = new Set([state.root]);
    for (const node of reached) {
      for (const { id, from, to, up, capacity = Infinity } of links) {
        if (up === false || (from !== node && to !== node)) continue;
        const key = directionOf({ link: id, from: node });
        const fits = (usage.get(key)?.reserved ?? 0) + (state.bandwidth ?? 0) <= capacity;
        if (fits || own.has(key)) reached.add(from === node ? to : from);
      }
    }
    for (const id of Object.keys(state.blocked ?? {}))
      assert(!reached.has(id), `${id} waits in ${state.name}, and has room`);
  }
}
