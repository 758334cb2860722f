import { Counter, collectDefaultMetrics, exponentialBuckets, Gauge, Histogram, Registry } from 'prom-client';
import type { Observer } from '../sessions/context.js';
import { atMost } from '../sessions/scheduling/paced.js';
import type { LaneLoad } from '../sessions/workers/pool.js';

const LONGEST_COUNT_MS = 500;
const BUCKETS = exponentialBuckets(0.0001, 2.5, 13);

/** Prometheus metrics. No label names a session or a topology, so their number does not grow with use. */
export class Metrics implements Observer {
  readonly registry = new Registry();
  readonly sockets = this.gauge('sockets', 'Open WebSockets.');
  readonly watchers = this.gauge('watchers', 'Sessions followed, summed over the sockets.');
  readonly loadedSessions = this.gauge('loaded_sessions', 'Sessions in memory.');
  private readonly unreachable = this.gauge('unreachable_members', 'Members that are not served, in the whole store.');
  private readonly blocked = this.gauge('blocked_members', 'Those of them that an option or capacity keeps waiting.');
  readonly slowReaders = this.counter('slow_readers_total', 'Sockets closed with 1013 for not keeping up.');
  private readonly requests = this.histogram('request_seconds', 'HTTP requests, and their time.', [
    'method',
    'route',
    'status',
  ]);
  private readonly engine = this.histogram('engine_seconds', 'The time of an engine step.', ['algorithm']);
  private readonly commits = this.histogram('commit_seconds', "The time of an append to a session's log.");
  private readonly diffs = this.counter('diffs_total', 'Diffs committed.');
  private readonly churn = this.counter('churn_edges_total', 'Edges changed by committed diffs.', ['change']);
  /** Handed to `churn` at each scrape, since a labelled counter is slow to add to. */
  private unscraped = { added: 0, removed: 0, reversed: 0 };
  private readonly conflicts = this.counter(
    'conflicts_total',
    'Appends that lost to another replica, and were tried again.',
  );
  private readonly jobs = this.gauge('jobs', 'Jobs that run on a worker, or wait for one.', ['lane', 'state']);
  private readonly timeouts = this.counter('job_timeouts_total', 'Jobs stopped at JOB_TIMEOUT_MS.', ['lane']);
  private readonly fullQueues = this.counter('queue_full_total', 'Requests refused by a full queue.', ['queue']);
  workerLoad: () => LaneLoad[] = () => [];

  constructor(readonly failed: Observer['failed']) {
    collectDefaultMetrics({ register: this.registry, eventLoopMonitoringPrecision: 50 });
  }

  answered(method: string, route: string, status: number, seconds: number): void {
    this.requests.observe({ method, route, status }, seconds);
  }

  stepped(algorithm: string, seconds: number): void {
    this.engine.observe({ algorithm }, seconds);
  }

  committed(seconds: number): void {
    this.commits.observe(seconds);
  }

  churned(added: number, removed: number, reversed: number): void {
    this.diffs.inc();
    this.unscraped.added += added;
    this.unscraped.removed += removed;
    this.unscraped.reversed += reversed;
  }

  conflicted(): void {
    this.conflicts.inc();
  }

  queueWasFull(queue: string): void {
    this.fullQueues.inc({ queue });
  }

  timedOut(lane: string): void {
    this.timeouts.inc({ lane });
  }

  /** While the store is away or slow, a scrape gives the last counts. */
  countUnserved(counts: Promise<{ unreachable: number; blocked: number }>): Promise<void> {
    const counted = counts.then(({ unreachable, blocked }) => {
      this.unreachable.set(unreachable);
      this.blocked.set(blocked);
    }, this.failed);
    return atMost(LONGEST_COUNT_MS, counted);
  }

  scrape(): Promise<string> {
    this.jobs.reset();
    for (const { lane, running, waiting } of this.workerLoad()) {
      this.jobs.inc({ lane, state: 'running' }, running);
      this.jobs.inc({ lane, state: 'waiting' }, waiting);
    }
    for (const [change, count] of Object.entries(this.unscraped)) this.churn.inc({ change }, count);
    this.unscraped = { added: 0, removed: 0, reversed: 0 };
    return this.registry.metrics();
  }

  private gauge(name: string, help: string, labelNames: string[] = []): Gauge {
    return new Gauge({ name: `steinerd_${name}`, help, labelNames, registers: [this.registry] });
  }

  private counter(name: string, help: string, labelNames: string[] = []): Counter {
    return new Counter({ name: `steinerd_${name}`, help, labelNames, registers: [this.registry] });
  }

  private histogram(name: string, help: string, labelNames: string[] = []): Histogram {
    return new Histogram({ name: `steinerd_${name}`, help, labelNames, buckets: BUCKETS, registers: [this.registry] });
  }
}
