import { setMaxListeners } from 'node:events';
import { OverlayStore } from '../../store/overlay.js';
import type { Context, Observer } from '../context.js';
import { Urgency } from '../scheduling/urgency.js';
import { Registry } from '../session/registry.js';
import type { TopologyVersion } from '../topology/cache.js';
import { Loads } from '../usage/loads.js';
import { Pass } from './pass.js';
import { Planner } from './planner.js';
import type { Report } from './report.js';

const ignore = (): void => {};

/**
 * What a version of a topology would do to its sessions. It is the real pass, over a store that keeps its commits in
 * memory. It has sessions of its own and uses the workers for searches, so it holds up no real repair.
 */
export async function preview(
  real: Context,
  topology: TopologyVersion,
  left?: AbortSignal,
  from = topology.previous?.cursor,
): Promise<Report> {
  const store = new OverlayStore(real.store);
  const closing = left ? AbortSignal.any([left, real.closing]) : real.closing;
  setMaxListeners(0, closing);
  const observer: Observer = {
    stepped: ignore,
    committed: ignore,
    churned: ignore,
    conflicted: ignore,
    failed: ignore,
    queueWasFull: ignore,
    timedOut: ignore,
  };
  const context: Context = {
    ...real,
    store,
    observer,
    closing,
    residents: undefined,
    loads: new Loads(store),
    topologies: { cached: () => topology, find: async () => topology, require: async () => topology },
    reconcilers: { of: () => ({ allocation: () => undefined, offerRoom: ignore, repairBehind: ignore }) },
    workers: {
      run: (_, args) => real.workers.run('preview', args as never, { signal: closing }) as never,
      runSized: (...args) => real.workers.runSized(...args),
    },
  };
  const registry = new Registry(context);
  const crew = {
    context,
    registry,
    planner: new Planner(context, registry, topology.name),
    urgency: new Urgency(),
    unallocated: new Set<Report>(),
  };
  return new Pass(crew, topology, { from }).run();
}
