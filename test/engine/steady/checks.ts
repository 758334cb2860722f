import assert from 'node:assert/strict';
import type { Edge } from '../../../src/protocol/sessions.js';
import type { Network, Session } from './session.js';

/** Distances from a set of nodes over what is up (Bellman-Ford). Nodes out of reach are absent. */
export function distancesFrom({ nodes, links }: Network, sources: Iterable<string>) {
  const isUp = new Set(nodes.filter(({ up }) => up !== false).map(({ id }) => id));
  const live = links.filter(({ from, to, up }) => up !== false && isUp.has(from) && isUp.has(to));
  const distances = new Map([...sources].filter((id) => isUp.has(id)).map((id) => [id, 0]));
  for (let isMoving = true; isMoving; ) {
    isMoving = false;
    const relax = (from: string, to: string, weight: number) => {
      const distance = (distances.get(from) ?? Infinity) + weight;
      if (distance >= (distances.get(to) ?? Infinity)) return;
      distances.set(to, distance);
      isMoving = true;
    };
    for (const { from, to, weight } of live) {
      relax(from, to, weight);
      relax(to, from, weight);
    }
  }
  return distances;
}

export const served = ({ replica }: Session) => [...replica.members].filter((id) => !replica.unreachable.includes(id));

export function checkLinks({ network, replica }: Session) {
  for (const edge of replica.edges.values()) {
    const link = network.links.find(({ id }) => id === edge.link);
    assert(link && link.up !== false, `${edge.link} is dead`);
    assert(!network.nodes.some(({ id, up }) => up === false && [edge.from, edge.to].includes(id)), 'an end is down');
    const forward = [link.from, link.to, link.fromPort, link.toPort, link.weight];
    const backward = [link.to, link.from, link.toPort, link.fromPort, link.weight];
    assert.deepEqual(
      [edge.from, edge.to, edge.fromPort, edge.toPort, edge.weight],
      edge.from === link.from ? forward : backward,
    );
  }
}

export function checkReach(session: Session, servedBefore: string[]) {
  const { network, replica } = session;
  const partOf = (id: string) => {
    const distances = distancesFrom(network, [id]);
    return [...replica.members].filter((member) => distances.has(member));
  };
  const now = served(session);
  assert.deepEqual(now, partOf(replica.root ?? now[0]));
  if (replica.root !== undefined) return;
  for (const id of replica.unreachable) {
    const rival = partOf(id).length;
    assert(rival <= now.length, 'the tree serves the part with the most members');
    const isAbandoned = servedBefore.includes(id) && !now.some((member) => servedBefore.includes(member));
    const wasThere = servedBefore.some((member) => distancesFrom(network, [member]).has(now[0]));
    assert(!isAbandoned || wasThere || rival < now.length || rival === 0, 'the tree stays put on a tie');
  }
}

/** The key paths, as link ids, that a path of at most half their length could replace. */
export function halvingSwaps({ network, replica }: Pick<Session, 'network' | 'replica'>) {
  const around = new Map<string, Edge[]>();
  for (const edge of replica.edges.values()) {
    for (const end of [edge.from, edge.to]) around.set(end, [...(around.get(end) ?? []), edge]);
  }
  const edgesAt = (id: string) => around.get(id) ?? [];
  const across = (edge: Edge, id: string) => (edge.from === id ? edge.to : edge.from);
  const isKey = (id: string) => replica.members.has(id) || edgesAt(id).length !== 2;
  const pieceAt = (id: string, cut: Edge[]) => {
    const piece = new Set([id]);
    for (const at of piece) for (const edge of edgesAt(at)) if (!cut.includes(edge)) piece.add(across(edge, at));
    return piece;
  };
  return [...around.keys()].filter(isKey).flatMap((start) =>
    edgesAt(start).flatMap((first) => {
      const path = [first];
      let end = across(first, start);
      while (!isKey(end)) {
        path.push(edgesAt(end).find((edge) => !path.includes(edge)) as Edge);
        end = across(path[path.length - 1], end);
      }
      const length = path.reduce((sum, edge) => sum + edge.weight, 0);
      if (end < start || length === 0) return [];
      const distances = distancesFrom(network, pieceAt(start, path));
      const gap = Math.min(...[...pieceAt(end, path)].map((id) => distances.get(id) ?? Infinity));
      return 2 * gap <= length ? [path.map((edge) => edge.link)] : [];
    }),
  );
}

export function checkStretch(session: Session, factor: number) {
  const { network, replica } = session;
  const inbound = new Map([...replica.edges.values()].map((edge) => [edge.to, edge]));
  const depth = (id: string): number => {
    const edge = inbound.get(id);
    return edge ? depth(edge.from) + edge.weight : 0;
  };
  const shortest = distancesFrom(network, [replica.root as string]);
  for (const id of served(session)) {
    assert(depth(id) <= factor * (shortest.get(id) as number) * (1 + 1e-10), `${id} is stretched too far`);
  }
}
