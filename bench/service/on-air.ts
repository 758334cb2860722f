/** What failures do to the streams of a full network. */
import { Client, type Edge, type Patched, type State, type TopologyDocument } from '../../src/client/index.js';
import { ispNetwork } from '../../test/support/isp.js';
import { seeded } from '../../test/support/random.js';
import type { Links } from './audience.js';
import { quantile, type Setting, withService } from './stage.js';

const FLAPS = 30;
/** Streams are added until this many of them have a member that finds no room. */
const BLOCKED_STREAMS = 10;
const MODES = { plain: {}, 'maxChanges 0': { maxChanges: 0 }, preempt: { preempt: true } };

const numbered = (count: number, name: string): string[] => Array.from({ length: count }, (_, at) => name + at);
const withPorts = (links: TopologyDocument['links']): TopologyDocument['links'] =>
  links.map((link, at) => ({ ...link, id: `${at}`, fromPort: at, toPort: at }));

const LEAVES = numbered(16, 'leaf');
const NETWORKS: Record<string, TopologyDocument> = {
  '4 × 16 fabric': {
    nodes: LEAVES.map((id) => ({ id, transit: false })),
    links: withPorts(LEAVES.flatMap((from) => numbered(4, 'spine').map((to) => ({ from, to, capacity: 40 })))),
  },
  'backbone of 60': {
    links: withPorts(
      ispNetwork(seeded(1), 60).map(([from, to, weight]) => ({ from: `${from}`, to: `${to}`, weight, capacity: 60 })),
    ),
  },
};

/** A member's paths, each as its edges from the member up. It is served if it has any. */
function pathsOf(state: State, member: string): Edge[][] {
  return [state, ...(state.backup ? [state.backup] : [])].flatMap(({ edges, unreachable = state.unreachable }) => {
    const [above, path]: [Map<string, Edge>, Edge[]] = [new Map(edges.map((edge) => [edge.to, edge])), []];
    for (let edge = above.get(member); edge; edge = above.get(edge.from)) path.push(edge);
    return unreachable.includes(member) ? [] : [path];
  });
}

const portsOf = (path: Edge[]): string => path.map(({ fromPort }) => fromPort).join();
const cutOffIn = ({ sessions }: Patched): string[] =>
  sessions.flatMap(({ name, cutOff }) => cutOff.map((id) => `${name} ${id}`));

async function play(client: Client, network: TopologyDocument, options: object): Promise<Record<string, number>> {
  const random = seeded(1);
  await client.putTopology('net', network);
  const ends = network.links.flatMap(({ from, to }) => [from, to]);
  const sites =
    network.nodes?.map(({ id }) => id) ??
    [...new Set(ends)].filter((id) => ends.filter((end) => end === id).length > 2);
  const names: string[] = [];
  for (let blocked = 0; blocked < BLOCKED_STREAMS; ) {
    const [root, ...members] = random.shuffle(sites).slice(0, 2 + random.below(5));
    const stream = {
      root,
      members,
      bandwidth: random.pick([1, 2, 2, 8]),
      priority: random.pick([0, 7, 7]),
      protected: random.below(5) === 0,
    };
    names.push(`s${names.length}`);
    const state = await client.createSession(names[names.length - 1], { topology: 'net', ...stream, ...options });
    if (state.blocked ?? state.preempted) blocked++;
  }
  const look = (): Promise<State[]> => Promise.all(names.map((name) => client.getSession(name)));
  /** Of the members that were served. With pre-emption, only those of priority 0 count. */
  const count = (before: State[], after: State[], test: (was: Edge[][], now: Edge[][]) => boolean): number =>
    before.flatMap((state, at) =>
      (state.preempt && state.priority !== 0 ? [] : state.members).filter(
        (id) => id !== state.root && pathsOf(state, id).length > 0 && test(pathsOf(state, id), pathsOf(after[at], id)),
      ),
    ).length;
  const isLost = (_: Edge[][], now: Edge[][]): boolean => now.length === 0;
  const isMoved = (was: Edge[][], now: Edge[][]): boolean =>
    was.length > 0 && !was.some((path) => now.map(portsOf).includes(portsOf(path)));
  const counts = {
    streams: names.length,
    interrupted: 0,
    'cut with a whole path': 0,
    'cut by a return': 0,
    'not back': 0,
    'unlike the preview': 0,
    moved: 0,
  };
  const times: number[] = [];
  let start = await look();
  for (let flap = 0; flap < FLAPS; flap++) {
    const { id } = random.pick(network.links);
    const whole = (paths: Edge[][]): Edge[][] => paths.filter((path) => path.every(({ link }) => link !== id));
    const preview = cutOffIn(await client.patchTopology('net', { links: [{ id, up: false }] }, { dryRun: true }));
    const started = performance.now();
    const cut = cutOffIn(await client.patchTopology('net', { links: [{ id, up: false }] }));
    times.push(performance.now() - started);
    const down = await look();
    await client.patchTopology('net', { links: [{ id, up: true }] });
    const up = await look();
    counts.interrupted += count(start, down, isLost);
    counts['cut with a whole path'] += count(start, down, (was, now) => now.length === 0 && whole(was).length > 0);
    counts['cut by a return'] += count(down, up, isLost);
    counts['not back'] += count(start, up, isLost);
    counts['unlike the preview'] += 2 * new Set([...preview, ...cut]).size - preview.length - cut.length;
    counts.moved += count(start, down, (was, now) => isMoved(whole(was), now)) + count(down, up, isMoved);
    start = up;
  }
  await client.putTopology('net', {
    ...network,
    links: network.links.map((link) => ({ ...link, id: `${(Number(link.id) + 1) % network.links.length}` })),
  });
  const disturbed = count(start, await look(), isMoved);
  return {
    ...counts,
    'disturbed by new ids': disturbed,
    'median failure ms': Math.round(quantile(times, 0.5)),
    'slowest ms': Math.round(Math.max(...times)),
  };
}

export async function onAir(_: Links, { stores }: Setting): Promise<object[]> {
  const rows: object[] = [];
  for (const store of stores)
    for (const [network, document] of Object.entries(NETWORKS))
      for (const [mode, options] of Object.entries(MODES))
        rows.push({
          store,
          network,
          mode,
          ...(await withService(store, ({ url }) => play(new Client({ url }), document, options))),
        });
  return rows;
}
