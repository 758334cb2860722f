/** The cables of an inventory that carry no traffic, told by what they are plugged into. */

import { quote } from '../../protocol/refusal.js';
import { groupBy } from '../grouping.js';
import { type End, farEnd, type Inventory, rowOf } from './inventory.js';

type Use = 'power' | 'console' | 'panel' | 'interface';

/** NetBox's and Nautobot's types of termination and of cable, and the names that such ports have. */
const USES: [use: Use, type: RegExp, portName?: RegExp][] = [
  ['power', /^power(port|outlet|feed)?$/, /^(psu|power(port|supply|outlet)?|outlet)\d*$/],
  ['console', /^console(server)?(port)?$/, /^(console(port)?\d*|con0?)$/],
  ['panel', /^(front|rear)port$/, /^(front|rear)port\d+$/],
  ['interface', /^interface$/],
];

const MANAGEMENT_PORT =
  /^(re\d:)?(mgmt|mgt|management|mgmteth|meth|ma(?=\d)|fxp|me(?=0)|vme|oobm?|ilo|idrac|ipmi|bmc)[- ]?(\d|$)/i;
/** The management port of some platforms, and an ordinary port on others. */
const FIRST_PORT = /^(eth|em|(gi|fa)[a-z]*) ?0(\/0)?$/i;

const plain = (text: string): string => text.toLowerCase().replace(/[^a-z\d]|^dcim/g, '');

/** The types in the row decide. Where it gives none that is known, the name of the port does. */
function useAt(inventory: Inventory, end: End): Use | undefined {
  const types = inventory.parsed.linkAttributes
    .withRole('type')
    .map(({ values }) => plain(String(values[rowOf(end)] ?? '').slice(0, 40)));
  const port = plain(inventory.port(end));
  const [use] =
    USES.find(([, type]) => types.some((each) => type.test(each))) ?? USES.find(([, , name]) => name?.test(port)) ?? [];
  return use;
}

export function leaveOutPowerAndConsole(inventory: Inventory): void {
  for (const end of inventory.ends()) {
    const use = useAt(inventory, end);
    if ((use !== 'power' && use !== 'console') || inventory.keeps(use)) continue;
    inventory.drop(rowOf(end), use, `${use === 'power' ? 'Power' : 'Console'} cables, left out`);
  }
}

/** A panel passes each front port to one rear port, and a list of cables does not say to which. */
export function refusePatchPanels(inventory: Inventory): void {
  if (inventory.keeps('panels')) return;
  const { parsed } = inventory;
  const ends = [...inventory.ends()].filter((end) => useAt(inventory, end) === 'panel');
  if (ends.length === 0) return;
  const [from, to] = [ends[0], farEnd(ends[0])].map((end) => quote(parsed.ids[inventory.device(end)]));
  const cause = `the cable between ${from} and ${to} ends on a patch panel, and the file does not say which of the panel's ports are joined`;
  const remedy = 'List each connection from interface to interface, without the panels between';
  throw parsed.refuse(parsed.places[rowOf(ends[0])], `${cause}. ${remedy}`);
}

/**
 * A management port does not forward. LLDP shows the management LAN as several neighbours on that one port. A device
 * that has no other port keeps its one cable, since that is all that could reach it.
 */
export function leaveOutManagement(inventory: Inventory): void {
  if (inventory.keeps('management')) return;
  const shapeOf = (port: string): string => port.replace(/\d+/g, '0').replace(/(?<=^\p{L}{2})\p{L}+/u, '');
  const managed: End[] = [];
  for (const ends of groupBy(inventory.ends(), (end) => inventory.device(end)).values()) {
    const ports = groupBy(ends, (end) => inventory.port(end));
    const shapes = groupBy(ports.keys(), shapeOf);
    for (const [port, onPort] of ports) {
      const isShared = new Set(onPort.map((end) => inventory.device(farEnd(end)))).size > 1;
      const isUnlikeOthers = ports.size > 1 && shapes.get(shapeOf(port))?.length === 1;
      const isManagement = MANAGEMENT_PORT.test(port)
        ? isShared || ports.size > 1
        : isShared && isUnlikeOthers && FIRST_PORT.test(port);
      if (isManagement) for (const end of onPort) managed.push(end);
    }
  }
  for (const end of managed.sort((one, other) => one - other))
    inventory.drop(rowOf(end), 'management', 'Cables on a management port, left out');
}
