/** Turns the members that a request names into node ids, and refuses what cannot be meant. */
import { quote, Refusal } from '../protocol/refusal.js';
import type { Member } from '../protocol/sessions.js';
import type { Joiner } from './contract.js';
import type { Target } from './receivers.js';

export function toJoiner(member: Member): Joiner & Target {
  if (typeof member !== 'object') return { id: String(member) };
  if (Object.keys(member).length === 1) return { id: String(member.id) };
  const { id, port, ...place } = member;
  const joiner: Joiner & Target = { id: String(id) };
  if (port !== undefined) joiner.port = String(port);
  if (Object.keys(place).length > 0) joiner.place = place;
  return joiner;
}

/** A member may come several times, with several ports or by several names, but not with different places. */
export function resolveTargets(
  members: readonly Member[],
  resolve: (name: string) => string,
  isOnTopology: boolean,
): (Joiner & Target)[] {
  let places: Map<string, string> | undefined;
  return members.map((member) => {
    const target = toJoiner(member);
    const name = target.id;
    if (isOnTopology && target.place) {
      throw new Refusal(
        'invalid-place',
        `Member ${quote(name)} brings a place, but on a topology a member is just a node.`,
      );
    }
    if (!isOnTopology && target.port !== undefined) {
      throw new Refusal(
        'invalid-change',
        `Member ${quote(name)} has a port, but only the nodes of a topology have ports.`,
      );
    }
    target.id = resolve(target.id);
    if (!target.place || members.length === 1) return target;
    const place = JSON.stringify(target.place);
    places ??= new Map();
    if ((places.get(target.id) ?? place) !== place) {
      throw new Refusal('invalid-place', `Member ${quote(name)} is given twice, with different places.`);
    }
    places.set(target.id, place);
    return target;
  });
}

/** Each id once, with its place if any of its mentions has one. */
export function joinersIn(targets: (Joiner & Target)[]): Joiner[] {
  if (targets.length < 2) return targets;
  const joiners = new Map<string, Joiner>();
  for (const target of targets) if (!joiners.get(target.id)?.place) joiners.set(target.id, target);
  return [...joiners.values()];
}

/** Deleting a member drops its ports, so that clashes with adding any of them. */
export function checkDisjoint(add: readonly Target[], remove: readonly Target[]): void {
  if (add.length === 0 || remove.length === 0) return;
  const removed = new Set(remove.map(({ id, port }) => JSON.stringify([id, port])));
  for (const { id, port } of add) {
    if (!removed.has(JSON.stringify([id, port])) && !removed.has(JSON.stringify([id, undefined]))) continue;
    throw new Refusal('invalid-change', `${quote(id)} is in both "add" and "delete". Keep it in one.`);
  }
}
