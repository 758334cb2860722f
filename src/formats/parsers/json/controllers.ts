import { Refusal } from '../../../protocol/refusal.js';
import type { ParsedTopology } from '../../parsed/topology.js';
import { copyAttributes, forEachRecord, idOf, isFields } from './records.js';

const ENDS = ['src', 'dst'] as const;

/** ONOS's `/onos/v1/links`. */
export function parseOnos(root: unknown, parsed: ParsedTopology): void {
  parseLinks(root, parsed, 'device', 'port');
  const latencies = parsed.linkAttributes.named('latency')?.values ?? [];
  // ONOS gives a latency in nanoseconds, or as Java prints a duration.
  latencies.forEach((latency, link) => {
    const seconds = /^PT(\d{1,2}(\.\d{1,9})?)S$/.exec(String(latency))?.[1];
    if (seconds !== undefined) latencies[link] = Number(`${seconds}e9`);
  });
}

/** Ryu's `/v1.0/topology/links`. */
export function parseRyu(root: unknown, parsed: ParsedTopology): void {
  parseLinks(root, parsed, 'dpid', 'port_no');
}

function parseLinks(root: unknown, parsed: ParsedTopology, nodeKey: string, portKey: string): void {
  parsed.conventions.linkArray = 'links';
  const links = isFields(root) ? root.links : root;
  if (links === undefined) throw new Refusal('unreadable-file', 'Expected an array named "links".');
  forEachRecord(links, 'links', (record, index) => {
    const ends = ENDS.map((side) => (isFields(record[side]) ? record[side] : {}));
    const [from, to] = ends.map((end, at) =>
      parsed.node(idOf(parsed, end[nodeKey] ?? end.host, `${ENDS[at]}.${nodeKey}`, index), index),
    );
    const link = parsed.link(from, to, index);
    ends.forEach((end, at) => {
      if (end[portKey] === undefined) return;
      parsed.linkAttributes.set(link, `${ENDS[at]}.port`, idOf(parsed, end[portKey], `${ENDS[at]}.${portKey}`, index));
    });
    copyAttributes(record, parsed.linkAttributes, link, ENDS);
  });
}
