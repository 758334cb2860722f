import { batch, signal } from '@preact/signals';
import type { Report, Tree, Update, WatchStatus } from '../../client/index.js';
import { type TreeView, viewOf } from '../scene/tree-view.js';
import { messageOf } from '../words.js';
import { type Entry, History } from './history.js';
import { Network } from './network.js';
import { Poller } from './poller.js';
import { client, hasCode } from './service.js';
import { Space } from './space.js';

/** Diffs can come by the thousand each second. The page takes them in batches. */
const BATCH_MS = 60;
const REPORT_CHECK_MS = 200;
const LEAST_MS_BETWEEN_REPORTS = 1500;
/** Who holds the room that a member lacks changes with no diff of this session. */
const MOST_MS_WHILE_BLOCKED = 5000;
const LOOK_AGAIN_MS = 2000;
const MAX_BACKOFF_MS = 4000;

export type Standing =
  { state: 'connecting' | 'live' | 'reconnecting' | 'missing' } | { state: 'failed'; reason: string };

/** All that the page shows of one session. It outlasts outages, and the session's being deleted and recreated. */
export class LiveSession {
  readonly standing = signal<Standing>({ state: 'connecting' });
  readonly tree = signal<TreeView | undefined>(undefined);
  readonly ground = signal<Network | Space | undefined>(undefined);
  readonly report = signal<Report | undefined>(undefined);
  readonly history: History;
  private reported?: string;
  private reportedAt = -Infinity;
  private groundLife?: AbortController;
  private waiting: Entry[] = [];

  constructor(
    readonly name: string,
    private readonly life: AbortSignal,
  ) {
    this.history = new History(name);
    new Poller(() => this.readReport(), REPORT_CHECK_MS, life);
    void this.follow();
  }

  private async follow(): Promise<void> {
    const onStatus = ({ state }: WatchStatus): void => {
      if (state !== 'skipped') this.standing.value = { state };
    };
    const options = { signal: this.life, onStatus, detail: true, maxBackoffMs: MAX_BACKOFF_MS };
    while (!this.life.aborted) {
      try {
        for await (const update of client.value.watch({ session: this.name }, options)) this.take(update);
        this.standing.value = { state: 'missing' };
      } catch (error) {
        const isMissing = hasCode(error, 'no-such-session');
        this.standing.value = isMissing ? { state: 'missing' } : { state: 'failed', reason: messageOf(error) };
      }
      await new Promise((resolve) => setTimeout(resolve, LOOK_AGAIN_MS));
    }
  }

  private take({ tree, ...update }: Update): void {
    if (this.waiting.push(update) === 1) setTimeout(() => this.publish(tree), BATCH_MS);
  }

  private publish(tree: Tree): void {
    const updates = this.waiting.splice(0);
    if (this.life.aborted) return;
    batch(() => {
      if (updates.at(-1)?.type === 'deleted') {
        this.tree.value = undefined;
        return;
      }
      this.tree.value = viewOf(tree, this.tree.value ? updates : []);
      const isFresh = updates.some(({ type }) => type === 'snapshot');
      if (isFresh) this.begin(tree);
      const ground = this.ground.value;
      this.history.add(updates, ground instanceof Network ? ground : undefined);
      if (isFresh || tree.metric) ground?.refresh();
    });
  }

  private begin({ topology, metric }: Tree): void {
    this.report.value = this.reported = undefined;
    const ground = this.ground.value;
    if (ground && (ground instanceof Network ? ground.name === topology : ground.metric === metric)) return;
    this.groundLife?.abort();
    this.groundLife = new AbortController();
    const life = AbortSignal.any([this.life, this.groundLife.signal]);
    this.ground.value = metric
      ? new Space(this.name, metric, () => this.tree.value, life)
      : new Network(topology as string, life);
  }

  /** A report is real work for the service, so one is asked for only when its answer may have changed. */
  private async readReport(): Promise<void> {
    const [tree, ground] = [this.tree.value, this.ground.value];
    const subject = `${tree?.cursor} ${ground instanceof Network && ground.cursor}`;
    const age = performance.now() - this.reportedAt;
    const mayBeStale = age > MOST_MS_WHILE_BLOCKED && this.report.value?.blocked.some(({ full }) => full);
    if (!tree || this.standing.value.state !== 'live' || age < LEAST_MS_BETWEEN_REPORTS) return;
    if (subject === this.reported && !mayBeStale) return;
    this.reportedAt = performance.now();
    const report = await client.value.getReport(this.name, { shared: 'count' }).catch(() => undefined);
    if (!report) return;
    this.report.value = report;
    this.reported = subject;
    this.history.sample(report);
  }
}
