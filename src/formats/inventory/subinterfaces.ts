/** `Ethernet1`, `Ethernet1.20` and `Ethernet1.30` are one port, with one cable. */

import { groupBy } from '../grouping.js';
import { type End, farEnd, type Inventory, isOwn, rowOf } from './inventory.js';

/** Not `1.2` or `port1.2`, which some switches call a physical port, and not an address. */
const SUBINTERFACE = /^((?!port\d|slot)[a-z][^.]*\d|\d+(?:\/\d+)+)\.\d+$/i;

export const parentOf = (port: string): string => SUBINTERFACE.exec(port)?.[1] ?? port;

/** A port that is listed under one name only keeps that name, even if it is a subinterface's. */
export function mergeSubinterfaces(inventory: Inventory): void {
  const isSubinterface = (end: End): boolean => SUBINTERFACE.test(inventory.port(end));
  const ends = [...inventory.ends()];
  if (inventory.keeps('subinterfaces') || !ends.some(isSubinterface)) return;
  const physical = (end: End): string => inventory.socket(end, parentOf(inventory.port(end)));
  const bothEnds = (end: End, name: (end: End) => string): string =>
    JSON.stringify([name(end), name(farEnd(end))].sort());
  const listedAs = (end: End): string => bothEnds(end, (each) => inventory.socket(each));
  const { linkAttributes } = inventory.parsed;
  // The physical port's row speaks for the cable. Without one, the cable is up if any of its subinterfaces is.
  const rank = (end: End): string =>
    [isSubinterface(end), isSubinterface(farEnd(end))].filter(Boolean).length +
    String(Number(linkAttributes.isUp(rowOf(end)) === false)) +
    bothEnds(end, (each) => inventory.port(each));

  const shared = [...groupBy(ends, physical).values()].filter((onPort) =>
    onPort.some((end) => inventory.port(end) !== inventory.port(onPort[0])),
  );
  for (const rows of groupBy(ends.filter(isOwn), (end) => bothEnds(end, physical)).values()) {
    if (rows.length === 1) continue;
    const ranks = rows.map(rank);
    const best = rows[ranks.indexOf(ranks.toSorted()[0])];
    for (const end of rows.filter((each) => listedAs(each) !== listedAs(best))) {
      linkAttributes.absorb(rowOf(best), rowOf(end));
      inventory.drop(rowOf(end), 'subinterfaces', 'Rows of subinterfaces, merged into their cable');
    }
  }
  for (const end of shared.flat().filter(isSubinterface)) {
    const port = inventory.port(end);
    inventory.report('subinterfaces', 'Subinterfaces that share a port, named by that port', () => port);
    inventory.setPort(end, parentOf(port));
  }
}
