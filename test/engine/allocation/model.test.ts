/** The rules of who stays served, checked by brute force after every step of seeded runs that mix all options. */
import assert from 'node:assert/strict';
import { expect, test } from 'vitest';
import type { Stream } from '../../../src/engine/allocation/draft.js';
import { describeGraph } from '../../../src/engine/graph/describe.js';
import { unservedIn } from '../../../src/protocol/served.js';
import type { Edge, NewSession } from '../../../src/protocol/sessions.js';
import { type Random, seeded } from '../../support/random.js';
import { pathTo } from '../constraints/checks.js';
import { type Arc, arcsOf, distances, forwarding } from '../constraints/oracle.js';
import { HOLD_MS, Network } from './network.js';

const keyOf = ({ link, from }: Pick<Edge, 'link' | 'from'>) => `${link} ${from}`;
const treesOf = ({ tree }: Stream) => (tree.backup ? [tree, tree.backup] : [tree]);
const edgesOf = (stream: Stream) => treesOf(stream).flatMap(({ edges }) => [...edges.values()]);
const servedBy = ({ tree }: Stream) => [...tree.members].filter((id) => !unservedIn(tree).includes(id));
const priorityOf = ({ definition }: Stream) => definition.priority ?? 7;
const pathsOf = (stream: Stream, id: string) =>
  treesOf(stream).flatMap((tree) =>
    tree.unreachable.includes(id) ? [] : [pathTo(tree.edges.values(), id).map(keyOf)],
  );

/** The network and its sessions at one moment. */
class Moment {
  readonly topology;
  readonly streams: Map<string, Stream>;
  readonly now: number;

  constructor(network: Network) {
    this.topology = describeGraph(network.graph);
    this.streams = new Map(network.streams);
    this.now = network.now;
  }

  get waiters() {
    return [...this.streams.values()].flatMap((stream) =>
      [...stream.waits].map(([id, wait]) => ({ stream, id, ...wait })),
    );
  }

  get isHolding() {
    return this.waiters.some(
      ({ isInterrupted, hasPath, since }) => isInterrupted && !hasPath && this.now < since + HOLD_MS,
    );
  }

  arcs({ definition }: Stream) {
    return forwarding(this.topology, arcsOf(this.topology, definition, true), definition.root as string);
  }

  load(counts: (stream: Stream, edge: Edge) => boolean = () => true) {
    const load = new Map<string, number>();
    for (const stream of this.streams.values()) {
      for (const edge of edgesOf(stream).filter((edge) => counts(stream, edge)))
        load.set(keyOf(edge), (load.get(keyOf(edge)) ?? 0) + (stream.definition.bandwidth as number));
    }
    return load;
  }

  /** Whether the member has a path over this load. What its own session has counts as room, unless a cap may forbid its use. */
  fits(stream: Stream, id: string, load: Map<string, number>) {
    const { root, bandwidth = 0, maxDelay = Infinity, maxChanges } = stream.definition;
    if (this.topology.nodes.some((node) => node.id === root && node.up === false)) return false;
    const own = new Set((maxChanges === undefined ? edgesOf(stream) : [...stream.tree.edges.values()]).map(keyOf));
    const arcs = this.arcs(stream).filter(
      (arc) => own.has(keyOf(arc)) || (load.get(keyOf(arc)) ?? 0) + bandwidth <= arc.capacity,
    );
    return (distances(arcs, root as string, 'delay').get(id) ?? Number.NaN) <= maxDelay;
  }

  toString() {
    const links = this.topology.links.map(
      ({ id, from, to, capacity, up, drain }) =>
        `${id} ${from}-${to}:${capacity}${up === false ? ' down' : ''}${drain ? ' drained' : ''}`,
    );
    const streams = [...this.streams.values()].map((stream) => {
      const { topology, algorithm, churnPrice, ...options } = stream.definition;
      const trees = treesOf(stream).map(({ edges }) =>
        [...edges.values()].map(({ from, link, to }) => `${from}${link}${to}`).join(' '),
      );
      const waits = [...stream.waits].map(([id, wait]) => `${id}:${Object.values(wait).map(Number)}`);
      return `${stream.name} ${JSON.stringify(options)} [${[...stream.tree.members]}] ${trees.join(' | ')} waits ${waits.join(' ')}`;
    });
    return [
      `at ${this.now}: ${links.join(', ')}`,
      JSON.stringify(this.topology.nodes.filter((node) => Object.keys(node).length > 1)),
      ...streams,
    ].join('\n');
  }

  isDrained({ link, from }: Pick<Edge, 'link' | 'from'>, root?: string) {
    const { links, nodes } = this.topology;
    return (
      links.some(({ id, drain }) => drain && id === link) ||
      nodes.some(({ id, drain }) => drain && id === from && id !== root)
    );
  }
}

function simplePaths(arcs: Arc[], from: string, to: string, seen = [from]): Arc[][] {
  if (from === to) return [[]];
  return arcs
    .filter((arc) => arc.from === from && !seen.includes(arc.to))
    .flatMap((arc) => simplePaths(arcs, arc.to, to, [...seen, arc.to]).map((rest) => [arc, ...rest]));
}

type Diffs = Awaited<ReturnType<Network['wait']>>;
interface Turn {
  /** Whether it is a change that can only give, one that lowers a capacity, another one of the topology, or a request. */
  kind: 'gives' | 'lowers' | 'topology' | 'mixed' | 'request';
  before: Moment;
  after: Moment;
  diffs: Diffs;
}

const victimsIn = (diffs: Diffs) => new Set(diffs.flatMap(({ step }) => step.preempted ?? []));

/** The members that were served before, with their session at both moments. */
const stayers = ({ before, after }: Turn) =>
  [...before.streams].flatMap(([name, was]) => {
    const now = after.streams.get(name);
    return now
      ? servedBy(was).flatMap((id) =>
          now.tree.members.has(id) && id !== was.definition.root ? { name, id, was, now } : [],
        )
      : [];
  });

const wholePaths = (after: Moment, was: Stream, id: string) => {
  const live = new Set(after.arcs(was).map(keyOf));
  return pathsOf(was, id).filter((path) => path.every((key) => live.has(key)));
};

const mayLower = ({ kind }: Turn) => kind === 'lowers' || kind === 'mixed';

const RULES: Record<string, (turn: Turn) => void> = {
  'no link is oversubscribed, and none that is down is used'({ after }) {
    const load = after.load();
    for (const stream of after.streams.values()) {
      const arcs = new Map(after.arcs(stream).map((arc) => [keyOf(arc), arc]));
      for (const key of edgesOf(stream).map(keyOf))
        assert((load.get(key) as number) <= (arcs.get(key)?.capacity ?? -1), `${stream.name} on ${key}`);
    }
  },

  '1, 2: a member with a whole path stays served'(turn) {
    for (const { name, id, was, now } of stayers(turn)) {
      if (servedBy(now).includes(id) || victimsIn(turn.diffs).has(name) || mayLower(turn)) continue;
      assert.deepEqual(wholePaths(turn.after, was, id), [], `${name} ${id}`);
    }
  },

  '1: a lowered capacity takes room from the lowest priority'(turn) {
    if (turn.kind !== 'lowers' || victimsIn(turn.diffs).size > 0) return;
    for (const { name, id, was, now } of stayers(turn).filter(({ now, id }) => !servedBy(now).includes(id))) {
      const load = turn.after.load((other) => priorityOf(other) <= priorityOf(now) && other !== now);
      const arcs = new Map(turn.after.arcs(now).map((arc) => [keyOf(arc), arc.capacity]));
      const isFull = (key: string) =>
        (load.get(key) ?? 0) + (now.definition.bandwidth as number) > (arcs.get(key) as number);
      const shrunk = turn.before
        .arcs(was)
        .filter((arc) => arc.capacity > (arcs.get(keyOf(arc)) as number))
        .map(keyOf);
      assert(
        pathsOf(was, id)
          .flat()
          .some((key) => shrunk.includes(key) && isFull(key)),
        `${name} ${id}`,
      );
    }
  },

  '2: only an interrupted member pre-empts after a change that gives'({ kind, before, diffs }) {
    for (const { name } of kind === 'gives' ? diffs.filter(({ step }) => step.preempted) : []) {
      const wasVictim = victimsIn(diffs).has(name);
      assert(
        wasVictim || before.waiters.some(({ stream, isInterrupted }) => stream.name === name && isInterrupted),
        name,
      );
    }
  },

  '3: a member is served whenever one path has room'({ after }) {
    for (const { stream, id, hasPath, isInterrupted } of after.waiters)
      if (!hasPath && (isInterrupted || !after.isHolding))
        assert(!after.fits(stream, id, after.load()), `${stream.name} ${id}`);
  },

  '4: a flap gives nothing away'({ before, after, kind }) {
    const lasting = after.waiters.some(
      ({ isInterrupted, hasPath, since }) =>
        isInterrupted && !hasPath && since <= before.now && after.now < since + HOLD_MS,
    );
    for (const { stream, id, hasPath, isInterrupted } of lasting && kind !== 'request' ? before.waiters : []) {
      const now = after.streams.get(stream.name);
      if (!hasPath && !isInterrupted && now?.tree.members.has(id) && id !== now.definition.root)
        assert(!servedBy(now).includes(id), `${stream.name} ${id}`);
    }
  },

  '4: room goes in one order'({ kind, before, after, diffs }) {
    // Where trees have also moved, the room that was on offer at each turn cannot be told from the outside.
    const offers = diffs.filter(({ cause }) => cause !== 'delete');
    if (kind !== 'gives' || offers.some(({ step }) => step.removed.length + (step.backup?.removed.length ?? 0) > 0))
      return;
    const placeOf = ({ stream, hasPath, isInterrupted, since }: Moment['waiters'][number]) =>
      [priorityOf(stream), +hasPath, +!isInterrupted, `${since}`.padStart(12)].join();
    for (const waiter of after.waiters.filter(
      ({ hasPath, isInterrupted }) => !hasPath && (isInterrupted || !(before.isHolding || after.isHolding)),
    )) {
      const isBehind = (name: string) => {
        const served = before.waiters.filter(
          ({ stream, id, hasPath }) =>
            stream.name === name && after.streams.get(name)?.waits.get(id)?.hasPath !== hasPath,
        );
        return served.length > 0 && served.every((other) => placeOf(other) > placeOf(waiter));
      };
      const load = after.load(
        ({ name }, edge) =>
          !isBehind(name) || edgesOf(before.streams.get(name) as Stream).some((old) => keyOf(old) === keyOf(edge)),
      );
      assert(!after.fits(waiter.stream, waiter.id, load), `${waiter.stream.name} ${waiter.id}`);
    }
  },

  '5: room is made for an interrupted member, when moving one stream is enough'({ after }) {
    const isPlain = ({ definition }: Stream) =>
      [definition.maxChanges, definition.maxDelay, definition.protected].every((option) => option === undefined);
    if (after.topology.links.concat(after.topology.nodes as never).some(({ drain }) => drain)) return;
    for (const { stream, id } of after.waiters.filter(({ hasPath, isInterrupted }) => isInterrupted && !hasPath)) {
      if (
        stream.definition.maxDelay !== undefined ||
        (stream.definition.protected && stream.definition.maxChanges !== undefined)
      )
        continue;
      if (id === stream.definition.root) continue;
      const own = new Set(edgesOf(stream).map(keyOf));
      const paths = simplePaths(after.arcs(stream), stream.definition.root as string, id);
      for (const other of [...after.streams.values()].filter((other) => other !== stream && isPlain(other))) {
        for (const path of paths) {
          const load = after.load((each) => each !== other);
          for (const key of path.map(keyOf))
            if (!own.has(key)) load.set(key, (load.get(key) ?? 0) + (stream.definition.bandwidth as number));
          if (path.some((arc) => (load.get(keyOf(arc)) as number) > arc.capacity)) continue;
          const free = after
            .arcs(other)
            .filter((arc) => (load.get(keyOf(arc)) ?? 0) + (other.definition.bandwidth as number) <= arc.capacity);
          const reached = distances(free, other.definition.root as string);
          assert(
            !servedBy(other).every((member) => reached.has(member)),
            `${stream.name} ${id} by moving ${other.name}, over ${path.map(keyOf)}`,
          );
        }
      }
    }
  },

  '5: with maxChanges 0, a whole path stays'(turn) {
    const drains = (moment: Moment, stream: Stream) =>
      edgesOf(stream).some((edge) => moment.isDrained(edge, stream.definition.root));
    for (const { name, id, was, now } of stayers(turn)) {
      const { maxChanges, maxDelay, maxStretch } = was.definition;
      if (
        maxChanges !== 0 ||
        (maxDelay ?? maxStretch) !== undefined ||
        mayLower(turn) ||
        victimsIn(turn.diffs).has(name) ||
        drains(turn.after, was)
      )
        continue;
      for (const path of wholePaths(turn.after, was, id))
        assert(
          pathsOf(now, id).some((kept) => `${kept}` === `${path}`),
          `${name} ${id}`,
        );
    }
  },

  'pre-emption goes downwards, and names its victims'({ after, diffs }) {
    for (const { name, step } of diffs) {
      const stream = after.streams.get(name) as Stream;
      for (const victim of step.preempted ?? [])
        assert(stream.definition.preempt && priorityOf(after.streams.get(victim) as Stream) > priorityOf(stream));
    }
    for (const { name, cause } of diffs)
      assert(cause !== 'preempted' || victimsIn(diffs).has(name), `nobody names ${name}`);
  },

  'an interrupted member that may pre-empt is not outranked'({ after }) {
    for (const { stream, id, hasPath, isInterrupted } of after.waiters) {
      if (!stream.definition.preempt || hasPath || !isInterrupted) continue;
      assert(
        !after.fits(
          stream,
          id,
          after.load((other) => priorityOf(other) <= priorityOf(stream)),
        ),
        `${stream.name} ${id}`,
      );
    }
  },

  'a tree stays on what is drained only if it must'({ after }) {
    for (const stream of after.streams.values()) {
      const { root, maxDelay, maxStretch, protected: isProtected, bandwidth = 0 } = stream.definition;
      const crosses = edgesOf(stream).some((edge) => after.isDrained(edge, root));
      assert.equal(stream.tree.memo.has('$drained'), crosses, `${stream.name} is listed as remaining`);
      if (!crosses || (maxDelay ?? maxStretch ?? isProtected) !== undefined) continue;
      const load = after.load((other) => other !== stream);
      const free = after
        .arcs(stream)
        .filter((arc) => !after.isDrained(arc, root) && (load.get(keyOf(arc)) ?? 0) + bandwidth <= arc.capacity);
      assert(!servedBy(stream).every((id) => distances(free, root as string).has(id)), stream.name);
    }
  },
};

function randomOptions(random: Random): NewSession {
  const kind = random.pick([
    {},
    {},
    {},
    { protected: true },
    { protected: true },
    { algorithm: 'shortest-path' },
    { maxStretch: 1.3 },
    { maxDelay: 5 },
  ]);
  const maxChanges = 'algorithm' in kind ? undefined : random.pick([undefined, undefined, undefined, 0, 0, 4]);
  return {
    ...kind,
    maxChanges,
    bandwidth: random.pick([1, 2, 2, 3]),
    priority: random.pick([0, 3, 3, 7]),
    preempt: random.below(3) === 0,
  } as NewSession;
}

async function play(seed: number, seen: Map<string, number>) {
  const random = seeded(seed);
  const ids = [...'abcdefg'];
  const ends = [
    ...ids.map((id, at) => [id, ids[(at + 1) % ids.length]]),
    ...[1, 2, 3, 4].map(() => random.shuffle(ids)),
  ];
  const links = ends.map(([from, to], at) => ({
    id: `l${at}`,
    from,
    to,
    weight: 1 + random.below(4),
    delay: 1 + random.below(2),
    capacity: 4 + random.below(5),
  }));
  const network = new Network({ nodes: ids.map((id) => ({ id, transit: id !== 'g' || seed % 3 > 0 })), links });
  for (let turn = 0; turn < 70; turn++) {
    const before = new Moment(network);
    const [link, names] = [random.pick(before.topology.links), random.shuffle([...network.streams.keys()])];
    const member = (name: string) => random.pick(ids.filter((id) => id !== network.streams.get(name)?.definition.root));
    const open = () => {
      const [root, ...members] = random.shuffle(ids).slice(0, 2 + random.below(3));
      return network.open(`s${turn}`, { ...randomOptions(random), root, members });
    };
    const undo = (flag: 'up' | 'drain') => {
      const [links, nodes] = [before.topology.links, before.topology.nodes].map((rows) =>
        rows.filter((row) => row[flag] !== undefined).map(({ id }) => ({ id, [flag]: flag === 'up' })),
      );
      return network.patch({ links, nodes });
    };
    const steps: [Turn['kind'], () => Promise<Diffs>][] = [
      ['request', open],
      ['request', () => network.request(names[0], { cause: 'add', add: [member(names[0])] })],
      ['gives', () => network.request(names[0], { cause: 'delete', delete: [member(names[0])] })],
      ['gives', () => network.close(names[0])],
      [
        'request',
        () =>
          network.salvo(
            names
              .slice(0, 3)
              .map((name, at) => ({ name, request: { cause: 'changes', [at ? 'add' : 'delete']: [member(name)] } })),
          ),
      ],
      ['topology', () => network.patch({ links: [{ id: link.id, up: false }] })],
      [
        'topology',
        () =>
          network.patch(
            random.below(4) ? { links: [{ id: link.id, up: false }] } : { nodes: [{ id: link.to, up: false }] },
          ),
      ],
      ['gives', () => undo('up')],
      ['gives', () => undo('up')],
      [
        'lowers',
        () => network.patch({ links: [{ id: link.id, capacity: Math.max(1, (link.capacity as number) - 3) }] }),
      ],
      ['gives', () => network.patch({ links: [{ id: link.id, capacity: (link.capacity as number) + 2 }] })],
      ['gives', () => network.wait(random.pick([1000, HOLD_MS]))],
      seed % 2
        ? ['gives', () => network.wait(1)]
        : [
            'topology',
            () =>
              network.patch(
                random.below(2) ? { links: [{ id: link.id, drain: true }] } : { nodes: [{ id: link.to, drain: true }] },
              ),
          ],
      ['gives', () => undo('drain')],
      [
        'mixed',
        () => {
          const [failed, drained, narrowed, other] = random.shuffle([...before.topology.links]).map(({ id }) => id);
          return network.patch({
            links: [
              { id: failed, up: false },
              { id: drained, drain: seed % 2 === 0 },
              { id: narrowed, capacity: 3 },
              { id: other, up: true },
            ],
          });
        },
      ],
    ];
    const [kind, step] = names.length < 9 ? steps[0] : random.pick(steps);
    const diffs = await step().catch((cause) => {
      throw new Error(`seed ${seed}, turn ${turn} (${kind})`, { cause });
    });
    for (const { cause, step } of diffs) {
      const what = cause === 'capacity' && step.removed.length > 0 ? 'move' : cause;
      seen.set(what, (seen.get(what) ?? 0) + 1);
    }
    for (const [rule, check] of Object.entries(RULES)) {
      try {
        check({ kind, before, after: new Moment(network), diffs });
      } catch (cause) {
        throw new Error(
          `seed ${seed}, turn ${turn} (${kind}) breaks "${rule}"\nBefore:\n${before}\nAfter:\n${new Moment(network)}\nDiffs: ${diffs.map(({ name, cause }) => `${name} ${cause}`)}`,
          { cause },
        );
      }
    }
  }
}

/** A longer hunt: PROPERTY_RUNS=2000 npx vitest run model */
test('every rule holds after every step', async () => {
  const [first, seen] = [Number(process.env.PROPERTY_SEED ?? 1), new Map<string, number>()];
  for (let seed = first; seed < first + Number(process.env.PROPERTY_RUNS ?? 40); seed++) await play(seed, seen);
  for (const what of ['move', 'preempted', 'capacity']) expect(seen.get(what)).toBeGreaterThan(0);
}, 3_600_000);
