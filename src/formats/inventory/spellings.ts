/**
 * A device and its neighbour may spell the same name in two ways: `birch` and `birch.lab.example`, `Gi0/2` and
 * `GigabitEthernet0/2`. Two spellings are one only where two rows describe the same cable with them.
 */

import { quote } from '../../protocol/refusal.js';
import { groupBy } from '../grouping.js';
import { type End, farEnd, type Inventory, isOwn } from './inventory.js';
import { parentOf } from './subinterfaces.js';

/** A cable is spelt in a few ways at most. This bounds the work on a file that has thousands for one. */
const MOST_SPELLINGS_COMPARED = 6;

/** CDP adds a serial number in brackets. */
const foldName = (name: string): string =>
  name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/\.$|(?<=.)\(\w+\)$/, '');
const hostOf = (name: string): string => (/^[\d.]+$/.test(name) ? name : foldName(name).split('.', 1)[0]);
const isWithinName = (short: string, long: string): boolean => `${foldName(long)}.`.startsWith(`${foldName(short)}.`);
const areOneName = (one: string, other: string): boolean => isWithinName(one, other) || isWithinName(other, one);

const numberOf = (port: string): string => parentOf(port).replace(/^\D+/, '');
const lettersOf = (port: string): string => port.replace(/\d.*|[^a-z]/gis, '').toLowerCase();

/** `gi` and `ge` both stand for `gigabitethernet`: its first letter, and then others in order. */
function abbreviates(short: string, long: string): boolean {
  let found = 0;
  for (const letter of long) if (letter === short[found]) found++;
  return short[0] === long[0] && found === short.length;
}

function areOnePort(one: string, other: string): boolean {
  const [short, long] = [lettersOf(one), lettersOf(other)].sort((a, b) => a.length - b.length);
  return numberOf(one) === numberOf(other) && (numberOf(one) === '' ? short === long : abbreviates(short, long));
}

/** The pairs of ends, from two rows, that are the same end of one cable. `nameOf` is what their devices must share. */
function* sameEnds(inventory: Inventory, nameOf: (end: End) => string | number): Generator<[End, End]> {
  const { ids } = inventory.parsed;
  const ends = [...inventory.ends()];
  // A table that gives only each device's own port has no ports to compare.
  const comparesPorts = [true, false].every((own) => ends.some((end) => isOwn(end) === own && inventory.port(end)));
  const keyOf = (end: End): string => `${nameOf(end)} ${comparesPorts ? numberOf(inventory.port(end)) : ''}`;
  const areAlike = (one: End, other: End): boolean =>
    areOneName(ids[inventory.device(one)], ids[inventory.device(other)]) &&
    (comparesPorts ? areOnePort(inventory.port(one), inventory.port(other)) : isOwn(one) !== isOwn(other));
  const spelt = (end: End): string => inventory.socket(end, parentOf(inventory.port(end)));
  // Each row is taken from its end with the lesser name, so that the two directions of a cable meet.
  const lesser = ends.filter((end) => nameOf(end) < nameOf(farEnd(end)));
  for (const rows of groupBy(lesser, (end) => `${keyOf(end)}\n${keyOf(farEnd(end))}`).values()) {
    if (rows.length === 1) continue;
    const distinct = [...new Map(rows.map((end) => [`${spelt(end)}\n${spelt(farEnd(end))}`, end])).values()];
    for (const [at, one] of distinct.entries()) {
      for (const other of distinct.slice(at + 1, at + MOST_SPELLINGS_COMPARED)) {
        if (!areAlike(one, other) || !areAlike(farEnd(one), farEnd(other))) continue;
        yield [one, other];
        yield [farEnd(one), farEnd(other)];
      }
    }
  }
}

/** Sorts the confirmed spellings of each name into one set. */
function spellingSets(pairs: Iterable<[End, End]>, spellingOf: (end: End) => string): Set<Set<string>> {
  const sets = new Map<string, Set<string>>();
  for (const pair of pairs) {
    const spellings = pair.map(spellingOf);
    if (spellings[0] === spellings[1]) continue;
    const [small, large] = spellings
      .map((spelling) => sets.get(spelling) ?? new Set<string>())
      .sort((one, other) => one.size - other.size);
    if (small !== large) for (const spelling of [...small, ...spellings]) sets.set(spelling, large.add(spelling));
  }
  return new Set(sets.values());
}

/** For each other spelling, an end that has the one to use: the commonest in the device's own rows, and then in all. */
function chooseSpellings(
  inventory: Inventory,
  sets: Iterable<Set<string>>,
  spellingOf: (end: End) => string,
): Map<string, End> {
  const uses = groupBy(inventory.ends(), spellingOf);
  const chosen = new Map<string, End>();
  for (const set of sets) {
    const [best, ...others] = [...set]
      .sort()
      .map((spelling) => ({ spelling, ends: uses.get(spelling) ?? [] }))
      .map((each) => ({ ...each, own: each.ends.filter(isOwn).length }))
      .sort(
        (one, other) =>
          other.own - one.own || other.ends.length - one.ends.length || other.spelling.length - one.spelling.length,
      );
    for (const { spelling } of others) chosen.set(spelling, best.ends[0]);
  }
  return chosen;
}

export function unifyDeviceNames(inventory: Inventory): void {
  const { ids, warnings } = inventory.parsed;
  const hosts = ids.map(hostOf);
  if (inventory.keeps('spellings') || new Set(hosts).size === ids.length) return;
  const nameAt = (end: End): string => ids[inventory.device(end)];
  const confirmed = sameEnds(inventory, (end) => hosts[inventory.device(end)]);
  // `leaf.north` and `leaf.south` are two devices, even if their neighbours call each of them `leaf`.
  const sets = [...spellingSets(confirmed, nameAt)].filter((set) => {
    const names = [...set].sort((one, other) => foldName(one).length - foldName(other).length);
    const isOneDevice = names.every((name) => isWithinName(name, names[names.length - 1]));
    if (!isOneDevice) warnings.count('Short names that fit several devices, kept apart', () => quote(names[0]));
    return isOneDevice;
  });
  const chosen = chooseSpellings(inventory, sets, nameAt);
  for (const [name, end] of chosen) {
    const example = (): string => `${quote(name)} is ${quote(nameAt(end))}`;
    inventory.report('spellings', 'Other names of a device, confirmed by its own rows and merged', example);
  }
  for (const end of inventory.ends()) {
    const model = chosen.get(nameAt(end));
    if (model !== undefined) inventory.setDevice(end, inventory.device(model));
  }
}

export function unifyPortNames(inventory: Inventory): void {
  if (inventory.keeps('spellings')) return;
  const portAt = (end: End): string => parentOf(inventory.port(end));
  const socketAt = (end: End): string => inventory.socket(end, portAt(end));
  const confirmed = [...sameEnds(inventory, (end) => inventory.device(end))].filter((pair) => pair.every(portAt));
  const sets = spellingSets(confirmed, socketAt);
  if (sets.size === 0) return;
  const chosen = chooseSpellings(inventory, sets, socketAt);
  for (const end of inventory.ends()) {
    const model = chosen.get(socketAt(end));
    if (model === undefined) continue;
    const example = (): string => `${quote(portAt(end))} is ${quote(portAt(model))}`;
    inventory.report('spellings', "Other names of a port, confirmed by the far end's row and merged", example);
    inventory.setPort(end, portAt(model) + inventory.port(end).slice(portAt(end).length));
  }
}
