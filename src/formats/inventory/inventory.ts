import { MAX_ID_LENGTH } from '../../protocol/common.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import { KEEPABLE, type Keepable } from '../../protocol/uploads.js';
import type { ParsedTopology } from '../parsed/topology.js';

/** One end of a row. Row `n` has the ends `2n`, the device that lists it, and `2n + 1`, its peer. */
export type End = number;

export const rowOf = (end: End): number => end >> 1;
export const farEnd = (end: End): End => end ^ 1;
export const isOwn = (end: End): boolean => end % 2 === 0;

const ROLES = ['fromPort', 'toPort'] as const;

/** The rows of an inventory, seen by their ends, while they are corrected. */
export class Inventory {
  readonly hasPorts: boolean;
  private readonly kept: string[];
  private readonly dropped = new Set<number>();
  private hasMoved = false;

  constructor(readonly parsed: ParsedTopology) {
    this.hasPorts = ROLES.some((role) => parsed.linkAttributes.withRole(role).length > 0);
    this.kept = (parsed.take('keep')?.split(',') ?? []).map((word) => word.trim());
    const choices: string[] = ['all', ...KEEPABLE];
    const unknown = this.kept.find((word) => !choices.includes(word));
    if (unknown !== undefined)
      throw new Refusal('invalid-option', `?keep= has ${quote(unknown)}. Use any of: ${choices.join(', ')}.`);
  }

  keeps(what: Keepable): boolean {
    return this.kept.includes(what) || this.kept.includes('all');
  }

  /** Both ends of each row that is still there. */
  *ends(): Generator<End> {
    for (let end = 0; end < 2 * this.parsed.from.length; end++) if (!this.dropped.has(rowOf(end))) yield end;
  }

  device(end: End): number {
    return (isOwn(end) ? this.parsed.from : this.parsed.to)[rowOf(end)];
  }

  /** Empty where the row gives none. */
  port(end: End): string {
    const port = this.parsed.linkAttributes.text(rowOf(end), ROLES[end % 2]) ?? '';
    return port.length > MAX_ID_LENGTH ? '' : port;
  }

  /** The same text for all ends on one port of one device. */
  socket(end: End, port = this.port(end)): string {
    return `${this.device(end)} ${port}`;
  }

  setDevice(end: End, device: number): void {
    (isOwn(end) ? this.parsed.from : this.parsed.to)[rowOf(end)] = device;
    this.hasMoved = true;
  }

  setPort(end: End, port: string): void {
    for (const { values } of this.parsed.linkAttributes.withRole(ROLES[end % 2])) values[rowOf(end)] = port;
  }

  /** Counts a correction in the answer's warnings, with the way to turn it off. */
  report(what: Keepable, correction: string, example: () => string): void {
    this.parsed.warnings.count(`${correction} (?keep=${what} keeps them as listed)`, example);
  }

  drop(row: number, what: Keepable, correction: string): void {
    if (!this.dropped.has(row)) this.report(what, correction, () => this.parsed.describeLink(row));
    this.dropped.add(row);
  }

  commit(): void {
    if (this.dropped.size === 0 && !this.hasMoved) return;
    this.parsed.prune(this.dropped);
    if (this.parsed.from.length > 0) return;
    const causes = this.parsed.warnings.list().join(' ');
    throw new Refusal('unreadable-file', `None of the file's cables carries traffic. ${causes}`);
  }
}
