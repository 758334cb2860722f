/** The traffic-engineering values of a link. They go by the names that FRR's TE database has for them. */

import type { Fields } from '../parsers/json/records.js';

export const BANDWIDTH = 'max-link-bandwidth';
export const RESERVABLE = 'max-resv-link-bandwidth';

/** FRR's text has nearly the same lines for IS-IS and for OSPF. */
const LINES: [attribute: string, line: RegExp][] = [
  [BANDWIDTH, /^Maximum Bandwidth: (\S+)/],
  [RESERVABLE, /^Maximum Reservable Bandwidth: (\S+)/],
  ['te-metric', /^Traffic Engineering Metric: (\d+)/],
  ['delay', /^\w+ Average Link Delay: (\d+)/],
  ['admin-group', /^(?:Admin(?:istrative)? Group|Resource class\/color): (\w+)/],
];

/** The first value counts. The values for single applications, such as flexible algorithms, come after it. */
export function readTeLine(line: string, attributes: Fields): void {
  for (const [name, pattern] of LINES) {
    const value = pattern.exec(line)?.[1];
    if (value !== undefined) attributes[name] ??= value;
  }
}
