/** Devices and ports, told apart by their values where no header names them. */

import type { EndColumns } from '../../parsed/ends.js';
import { looksNumeric } from '../../parsed/numbers.js';
import type { Row } from './rows.js';

const PORT_NAME =
  /^((e|et|eth|ether|ethernet|en[ops]|em|fa|fe|g|ge|gi|gig|te|xe|hu|fo|se|swp|p|port|if|po|ae|bond|mgmt|management|[a-z]*(ethernet|gige)|serial)[- ]?\d[\d/.:-]*|enp\d+s\d\w*|[a-z-]{0,20}\d+(\/c?\d+)+([.:]\d+)?)$/i;
const JOINED = /^([^:[]+)(?::(.+)|\[(.+)\])$/;

export const isPortName = (cell: string): boolean => cell.length <= 60 && PORT_NAME.test(cell);

/** `leaf1:eth2`, or Batfish's `leaf1[Ethernet2]`. */
export function splitJoined(cell: string): [node: string, port: string] | undefined {
  const match = JOINED.exec(cell);
  return match ? [match[1], match[2] ?? match[3]] : undefined;
}

const mostly = (rows: Row[], column: number, test: (cell: string) => boolean): boolean =>
  2 * rows.filter(({ cells }) => test(cells[column] ?? '')).length > rows.length;

/** `device port device port`, `port device port device` or `device device port port`, from the column `margin` on. */
export function findPortColumns(rows: Row[], margin: number): EndColumns | undefined {
  const [first, second, third, fourth] = [0, 1, 2, 3].map((at) => margin + at);
  const isDevice = (column: number): boolean => mostly(rows, column, (cell) => cell !== '' && !isPortName(cell));
  const isPort = (column: number): boolean => mostly(rows, column, isPortName);
  const isNumber = (column: number): boolean => mostly(rows, column, (cell) => /^\d+$/.test(cell));
  const isName = (column: number): boolean => mostly(rows, column, (cell) => cell !== '' && !looksNumeric(cell));
  const alternating = { from: first, fromPort: second, to: third, toPort: fourth };
  if (isPort(second) && isPort(fourth) && (isDevice(third) || (isDevice(first) && isName(third)))) return alternating;
  if (isName(first) && isNumber(second) && isName(third) && isNumber(fourth)) return alternating;
  if (isPort(first) && isDevice(second) && isPort(third) && isDevice(fourth))
    return { fromPort: first, from: second, toPort: third, to: fourth };
  return isPort(third) && isPort(fourth) ? { from: first, to: second, fromPort: third, toPort: fourth } : undefined;
}

/** Whether the ends are each a device and its port. A port has one cable, which tells it from a node such as `dc:p1`. */
export function areJoined(rows: Row[], { from, to }: EndColumns): boolean {
  const partners = new Map<string, string>();
  for (const { cells } of rows) {
    for (const [end, partner] of [
      [cells[from] ?? '', cells[to]],
      [cells[to] ?? '', cells[from]],
    ]) {
      if (!splitJoined(end) || (partners.get(end) ?? partner) !== partner) return false;
      partners.set(end, partner);
    }
  }
  return [from, to].every((column) => mostly(rows, column, (cell) => isPortName(splitJoined(cell)?.[1] ?? '')));
}
