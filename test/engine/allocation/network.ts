import { allocate, restore } from '../../../src/engine/allocation/allocate.js';
import { Draft, type Stream } from '../../../src/engine/allocation/draft.js';
import { NO_WAITS } from '../../../src/engine/allocation/line.js';
import { Plan, type Streams } from '../../../src/engine/allocation/plan.js';
import { amountOf, Reservations } from '../../../src/engine/allocation/reservations.js';
import { type Entry, planSalvo } from '../../../src/engine/allocation/salvo.js';
import { type Request, type Step, UNMETERED } from '../../../src/engine/contract.js';
import { define } from '../../../src/engine/define.js';
import { Driver } from '../../../src/engine/driver.js';
import { buildGraph } from '../../../src/engine/graph/build.js';
import { compareGraphs } from '../../../src/engine/graph/compare.js';
import { type Graph, linkId } from '../../../src/engine/graph/graph.js';
import { patchGraph } from '../../../src/engine/graph/patch.js';
import { isVisible, Tree } from '../../../src/engine/tree.js';
import { addTo, usesOf } from '../../../src/engine/uses.js';
import { findFirstWay } from '../../../src/engine/ways.js';
import type { Diff, NewSession } from '../../../src/protocol/sessions.js';
import type { TopologyDocument, TopologyPatch } from '../../../src/protocol/topologies.js';

export const HOLD_MS = 30_000;

/** Sessions on one topology, with no store and no clock. Each method gives the diffs that it committed, in order. */
export class Network {
  graph: Graph;
  now = 0;
  readonly streams = new Map<string, Stream>();
  private readonly unsettled = new Set<string>();
  private diffs: { name: string; cause: Diff['cause']; step: Step }[] = [];

  constructor(topology: TopologyDocument) {
    this.graph = buildGraph(topology);
  }

  open(name: string, body: NewSession) {
    const definition = define({ topology: 'net', ...body }, this.graph, UNMETERED);
    this.streams.set(name, {
      name,
      created: `${this.now}`.padStart(12),
      definition,
      tree: new Tree(),
      waits: NO_WAITS,
    });
    return this.request(name, { cause: 'add', add: [body.root as string, ...(body.members ?? [])] });
  }

  request(name: string, request: Request) {
    return this.salvo([{ name, request }]);
  }

  salvo(entries: Entry[]) {
    return this.run(async (plan) => {
      await plan.open(entries.map(({ name }) => name));
      await planSalvo(plan, entries);
      await plan.commit();
    });
  }

  close(name: string) {
    this.streams.delete(name);
    return this.run(async () => {});
  }

  wait(ms: number) {
    this.now += ms;
    return this.run(async () => {});
  }

  patch(patch: TopologyPatch) {
    const before = this.graph;
    this.graph = patchGraph(before, patch)?.graph ?? before;
    const change = compareGraphs(before, this.graph);
    const keys = new Set(change.worsened.map((link) => linkId(this.graph, link)));
    const hit = [...this.streams.values()]
      .filter(
        ({ tree }) =>
          tree.edges.size === 0 ||
          [...tree.edges.keys(), ...(tree.backup?.edges.keys() ?? [])].some((id) => keys.has(id)),
      )
      .map((stream) => ({
        name: stream.name,
        priority: Draft.of(stream).priority,
        isProtected: Boolean(stream.tree.backup),
      }));
    for (const [name, stream] of this.streams) this.streams.set(name, { ...stream, missed: { change } });
    return this.run(async (plan) => {
      await allocate(plan, { hit, ...this.demand, change: change.improved.length > 0 ? 'better' : 'worse' });
      await restore(this.plan(), [...this.streams.keys()]);
    });
  }

  private get demand() {
    const drafts = [...this.streams.values()].map((stream) => Draft.of(stream));
    return {
      line: drafts.flatMap(({ places }) => places),
      unsettled: drafts.filter(({ name }) => this.unsettled.has(name)),
    };
  }

  /** Then room is offered, as it is after any commit that frees some. */
  private async run(work: (plan: Plan) => Promise<unknown>) {
    this.diffs = [];
    this.now++;
    await work(this.plan());
    await allocate(this.plan(), { hit: [], ...this.demand, change: 'nothing' });
    return this.diffs;
  }

  private plan() {
    const { graph, now, streams } = this;
    const amounts = (stream: Stream) =>
      [...usesOf(stream.tree)].map(([key, copies]) => [key, copies * amountOf(stream.definition.bandwidth)] as const);
    const sums = new Map<string, number>();
    for (const [key, amount] of [...streams.values()].flatMap(amounts)) addTo(sums, key, amount);
    const source: Streams = {
      isHurried: false,
      findWay: async ({ definition, tree }, members, load, closed) =>
        findFirstWay({ definition, graph, saved: tree.saved(), meter: UNMETERED }, load, members, closed),
      open: async (names) => names.flatMap((name) => streams.get(name) ?? []),
      holders: async (key) =>
        [...streams.values()].flatMap((stream) => {
          const { name, priority, definition } = Draft.of(stream);
          const amount = new Map(amounts(stream)).get(key);
          return amount
            ? [{ name, priority, amount, created: stream.created, isProtected: Boolean(definition.protected) }]
            : [];
        }),
      step: async ({ definition, tree }, request) =>
        new Driver({ definition, graph, saved: tree.saved(), meter: UNMETERED }, Infinity).run(request, UNMETERED),
      commit: async (drafts) => {
        for (const { name, net, stream, definition, waits, progress, isUnsettled } of drafts) {
          if (net) this.unsettled[isUnsettled ? 'add' : 'delete'](name);
          // Each diff is applied as a watcher would apply it, so a wrong net step shows in the next ones.
          const tree = stream.tree.copy();
          if (net) tree.apply(net.step);
          if (net && isVisible(net.step, stream.tree)) this.diffs.push({ name, ...net });
          streams.set(name, {
            ...stream,
            definition,
            tree,
            waits,
            missed: progress === 'current' ? undefined : stream.missed,
          });
        }
      },
    };
    return new Plan({ graph, now, reservations: new Reservations(sums), holdMs: HOLD_MS }, source);
  }
}
