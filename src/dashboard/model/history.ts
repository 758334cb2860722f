import { signal } from '@preact/signals';
import type { Diff, Report, Update } from '../../client/index.js';
import { type Cause, causesOf } from '../scene/causes.js';
import type { Network } from './network.js';
import { client } from './service.js';

const KEPT = 60;

export type Entry = Omit<Update, 'tree'>;

type Sample = Pick<Report, 'version' | 'lowerBound' | 'shortestPathCost'>;

export const churnOf = ({ added, removed, reversed }: Pick<Diff, 'added' | 'removed' | 'reversed'>): number =>
  added.length + removed.length + reversed.length;

export const churnOfBoth = (diff: Omit<Diff, 'type' | 'cause'>): number =>
  churnOf(diff) + (diff.backup ? churnOf(diff.backup) : 0);

/** A session's latest diffs, and the reports that were taken meanwhile. Both are oldest first. */
export class History {
  readonly entries = signal<Entry[]>([]);
  readonly samples = signal<Sample[]>([]);
  /** Of each repair, by its cursor. */
  readonly causes = signal(new Map<string, Cause[]>());
  /** Counts snapshots: each may start another history. */
  private epoch = 0;

  constructor(private readonly session: string) {}

  add(updates: Entry[], network?: Network): void {
    const start = updates.findLastIndex(({ type }) => type === 'snapshot');
    if (start < 0) {
      this.entries.value = this.entries.value.concat(updates).slice(-KEPT);
      if (updates.some(({ trigger }) => trigger)) void this.explain(network);
      return;
    }
    const none = { joined: [], left: [], added: [], removed: [], reversed: [], reweighted: [] };
    this.entries.value = [{ ...updates[start], ...none }, ...updates.slice(start + 1)].slice(-KEPT);
    this.samples.value = [];
    // The past is a nicety: without it, the charts start at the snapshot.
    this.readPast(updates[start], ++this.epoch)
      .catch(() => {})
      .then(() => this.explain(network));
  }

  sample({ version, lowerBound, shortestPathCost }: Report): void {
    const earlier = this.samples.value.filter((sample) => sample.version < version);
    this.samples.value = [...earlier, { version, lowerBound, shortestPathCost }].slice(-KEPT);
  }

  private async explain(network?: Network): Promise<void> {
    const repairs = this.entries.value.filter(({ trigger }) => trigger);
    if (!network || repairs.length === 0) return;
    await network.reread();
    this.causes.value = causesOf(repairs, this.causes.value, network.outline.value, network.formerOutline);
  }

  private async readPast({ version }: Entry, epoch: number): Promise<void> {
    let past: Entry[] = [];
    let since: string | undefined;
    while ((past.at(-1)?.version ?? 0) < version) {
      const { diffs, next } = await client.value.listDiffs(this.session, { since, detail: true });
      past = past.concat(diffs.filter((diff) => diff.version <= version)).slice(-KEPT);
      since = next;
      if (since === undefined || (diffs.at(-1)?.version ?? 0) > version) break;
    }
    if (epoch !== this.epoch || past.length === 0) return;
    this.entries.value = [...past, ...this.entries.value.filter((entry) => entry.version > version)].slice(-KEPT);
  }
}
