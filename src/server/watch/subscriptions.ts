import { Refusal } from '../../protocol/refusal.js';
import type { Watching } from '../../sessions/api/watching.js';
import { mapPaced } from '../../sessions/scheduling/paced.js';
import { isUnavailable } from '../../store/store.js';
import type { Metrics } from '../metrics.js';
import type { Outbox } from './outbox.js';
import { SocketWatcher } from './socket-watcher.js';

/** A session is followed once, however many subscriptions cover it, so no diff comes twice. */
interface Followed {
  watcher: SocketWatcher;
  direct: boolean;
  topology?: string;
}

interface TopologySubscription {
  stop(): void;
  /** The sessions that could not be read, and were reported. */
  failed: Set<string>;
  isListing: boolean;
}

/** What one `/v1/watch` socket follows. Its methods must run one at a time, and it schedules its own through `enqueue`. */
export class Subscriptions {
  private readonly followed = new Map<string, Followed>();
  private readonly topologies = new Map<string, TopologySubscription>();
  private directCount = 0;

  constructor(
    private readonly outbox: Outbox,
    private readonly watching: Watching,
    private readonly metrics: Metrics,
    private readonly limit: number,
    private readonly enqueue: (task: () => Promise<unknown>) => void,
  ) {}

  /** Subscribing again with no cursor gives a new snapshot. */
  async subscribeSession(session: string, since?: string): Promise<void> {
    const known = this.followed.get(session);
    if (!known?.direct) this.checkRoom();
    if (!known || since === undefined) {
      this.drop(session);
      await this.follow(session, since, known?.topology);
    }
    const followed = this.followed.get(session);
    if (followed && !followed.direct) {
      followed.direct = true;
      this.directCount++;
    }
    this.outbox.sendJson({ type: 'subscribed', session, sessions: followed ? [session] : [] });
  }

  unsubscribeSession(session: string): void {
    const followed = this.followed.get(session);
    if (!followed?.direct) return;
    if (followed.topology === undefined) this.drop(session);
    else {
      followed.direct = false;
      this.directCount--;
    }
  }

  async subscribeTopology(topology: string, since: ReadonlyMap<string, string>): Promise<void> {
    if (!this.topologies.has(topology)) {
      this.checkRoom();
      const stop = this.watching.onNewSession(topology, (session) => this.noticeNewSession(topology, session));
      this.topologies.set(topology, { stop, failed: new Set(), isListing: false });
    }
    try {
      await mapPaced(await this.watching.sessionsOn(topology), (session) =>
        this.cover(topology, session, since.get(session)),
      );
    } catch (error) {
      this.unsubscribeTopology(topology);
      throw error;
    }
    const { failed } = this.topologies.get(topology) ?? {};
    for (const session of since.keys()) {
      if (this.followed.has(session) || failed?.has(session)) continue;
      await this.outbox.drained();
      this.outbox.sendJson({ type: 'deleted', session });
    }
    const sessions = [...this.followed].flatMap(([session, followed]) =>
      followed.topology === topology ? [session] : [],
    );
    this.outbox.sendJson({ type: 'subscribed', topology, sessions: sessions.sort() });
  }

  unsubscribeTopology(topology: string): void {
    this.topologies.get(topology)?.stop();
    this.topologies.delete(topology);
    for (const [session, followed] of this.followed) {
      if (followed.topology !== topology) continue;
      if (followed.direct) followed.topology = undefined;
      else this.drop(session);
    }
  }

  clear(): void {
    for (const topology of this.topologies.keys()) this.unsubscribeTopology(topology);
    for (const session of this.followed.keys()) this.drop(session);
  }

  private checkRoom(): void {
    if (this.directCount + this.topologies.size < this.limit) return;
    const detail = `This socket has ${this.limit} subscriptions (MAX_SUBSCRIPTIONS). Subscribe to a topology, or open another.`;
    throw new Refusal('limit-exceeded', detail);
  }

  private async follow(session: string, since?: string, topology?: string): Promise<void> {
    const watcher = new SocketWatcher(session, this.outbox, this.watching, this.metrics, (refusal) =>
      this.noticeEnd(session, refusal),
    );
    this.followed.set(session, { watcher, direct: false, topology });
    try {
      await watcher.start(since, topology);
    } catch (error) {
      this.drop(session);
      throw error;
    }
  }

  private drop(session: string): void {
    const followed = this.followed.get(session);
    followed?.watcher.stop();
    if (followed?.direct) this.directCount--;
    this.followed.delete(session);
  }

  /** Follows a session for a topology's subscription, if it exists and is on that topology. */
  private async cover(topology: string, session: string, since?: string): Promise<void> {
    const subscription = this.topologies.get(topology);
    if (!subscription) return;
    const followed = this.followed.get(session);
    if (followed) {
      if (this.watching.topologyOf(session) === topology) followed.topology = topology;
      return;
    }
    try {
      await this.follow(session, since, topology);
      subscription.failed.delete(session);
    } catch (error) {
      if (!(error instanceof Refusal) || isUnavailable(error)) throw error;
      if (error.code !== 'no-such-session') this.report(session, error, subscription);
    }
  }

  private report(session: string, { code, message }: Refusal, subscription?: TopologySubscription): void {
    if (!subscription?.failed.has(session)) this.outbox.sendJson({ type: 'error', session, code, detail: message });
    subscription?.failed.add(session);
  }

  private noticeNewSession(topology: string, session?: string): void {
    const subscription = this.topologies.get(topology);
    if (session !== undefined) this.enqueue(() => this.cover(topology, session));
    else if (subscription && !subscription.isListing) {
      subscription.isListing = true;
      this.enqueue(async () => {
        subscription.isListing = false;
        const listed = await this.watching.sessionsOn(topology);
        await mapPaced(
          listed.filter((name) => this.followed.get(name)?.topology !== topology),
          (name) => this.cover(topology, name),
        );
      });
    }
  }

  private noticeEnd(session: string, refusal?: Refusal): void {
    const topology = this.followed.get(session)?.topology;
    this.drop(session);
    if (refusal) this.report(session, refusal, topology === undefined ? undefined : this.topologies.get(topology));
    // It may have been recreated already, and announced while the old one was still followed.
    else if (topology !== undefined) this.noticeNewSession(topology, session);
  }
}
