import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, until } from '../support/processes.js';
import { seeded } from '../support/random.js';
import { BACKBONE, spawnService } from '../support/service.js';
import { check } from './checker.js';
import { Clients } from './clients.js';
import { createLargeSession, repairPastLongWork } from './long-work.js';
import type { Frame, SessionRecord } from './record.js';
import { aWhile, type Fault, SETUPS } from './setups.js';

export interface Plan {
  setup: string;
  /** Decides each client's choices and the order of the faults. Their timing is the machine's. */
  seed: number;
  /** Each round brings every fault of the setup once. */
  rounds: number;
  /** Only these faults. */
  only?: string[];
  /** Another build of the service. */
  main?: string;
}

const SESSIONS = ['s0', 's1'];
const WRITERS_PER_SESSION = 4;
const WRITES_BETWEEN_FAULTS = 40;
const VARIABLES = { HISTORY: '10000000', REDIS_TIMEOUT_MS: '700', RECHECK_MS: '300', LOG_LEVEL: 'info' };

/** Drives writers and watchers against real processes through faults, and checks all that they saw. */
export async function run({ setup: kind, seed, rounds, only, main }: Plan) {
  const random = seeded(seed);
  const fork = () => seeded(random.below(2 ** 31));
  const setup = await SETUPS[kind]();
  const replicas: Awaited<ReturnType<typeof spawnService>>[] = [];
  const boot = (port: string | number) => spawnService({ ...VARIABLES, ...setup.env, PORT: `${port}` }, main);
  let clients: Clients | undefined;
  try {
    while (replicas.length < setup.replicas) replicas.push(await boot(await freePort()));
    const all = new Clients(replicas.map(({ url }) => url));
    clients = all;
    const faults: Record<string, Fault> = {
      ...setup.faults,
      'long work abandoned': (random) => repairPastLongWork(all, random),
      async 'replica killed'(random) {
        const index = random.below(replicas.length);
        await replicas[index].kill();
        replicas[index] = await boot(new URL(replicas[index].url).port);
      },
      async 'replica frozen'(random) {
        const replica = random.pick(replicas);
        replica.signal('SIGSTOP');
        await aWhile(random);
        replica.signal('SIGCONT');
      },
    };

    const records = await createSessions(all, fork());
    if (!only || only.includes('long work abandoned')) await createLargeSession(all, fork());
    const { writers, watchers } = startClients(all, records, fork);
    const failure = Promise.all([...writers, ...watchers]).then(() => new Promise<never>(() => {}));
    const unlessClientsFail = <T>(work: Promise<T>) => Promise.race([work, failure]);
    const written = () => records.reduce((sum, { writes }) => sum + writes.length, 0);
    const progress = async () => {
      const goal = written() + WRITES_BETWEEN_FAULTS;
      await sleep(200);
      await until(() => written() >= goal, 'the service to take writes again');
    };

    const schedule = Array.from({ length: rounds }, () => random.shuffle(only ?? Object.keys(faults))).flat();
    await unlessClientsFail(progress());
    for (const fault of schedule) {
      const pids = replicas.map(({ pid }) => pid);
      await unlessClientsFail(faults[fault](fork(), pids, all).then(progress));
    }
    all.writing = false;
    await Promise.all(writers);

    for (const record of records) await readHistory(all, fork(), record);
    const caughtUp = () =>
      records.every(({ watchers, last }) => watchers.every((frames) => frames.at(-1)?.cursor === last.cursor));
    // A watcher that never gets there is for the checker to describe.
    await unlessClientsFail(until(caughtUp, 'the watchers', 15_000).catch(() => {}));
    all.watching = false;
    await Promise.all(watchers);
    for (const record of records) check(record, all.outages, setup.mayLoseTail ?? false);
    const frames = records.flatMap(({ watchers }) => watchers).reduce((sum, stream) => sum + stream.length, 0);
    const { repeats, longCalls, abandoned, outages } = all;
    return {
      faults: schedule.length,
      writes: written(),
      repeats,
      longCalls,
      abandoned,
      outages: outages.length,
      frames,
    };
  } finally {
    if (clients) Object.assign(clients, { writing: false, watching: false });
    await Promise.all(replicas.map((replica) => replica.kill()));
    await setup.stop();
  }
}

type Random = ReturnType<typeof seeded>;

async function createSessions(clients: Clients, random: Random) {
  await clients.call(random, 'PUT', '/v1/topologies/backbone', BACKBONE);
  const records: SessionRecord[] = [];
  for (const name of SESSIONS) {
    const first = await clients.call(random, 'PUT', `/v1/sessions/${name}`, {
      topology: 'backbone',
      root: 'Frankfurt',
    });
    records.push({
      first,
      last: first,
      writes: [],
      reads: [],
      optimized: [],
      reports: [],
      watchers: [[], [], []],
      history: [],
    });
  }
  return records;
}

function startClients(clients: Clients, records: SessionRecord[], fork: () => Random) {
  const cities: string[] = BACKBONE.nodes.map(({ id }) => id).filter((id) => id !== 'Frankfurt');
  const writers = records.flatMap((record) =>
    Array.from({ length: WRITERS_PER_SESSION }, (_, writer) => {
      const own = cities.filter((_, index) => index % WRITERS_PER_SESSION === writer);
      return clients.write(fork(), record.first.name, own, record);
    }),
  );
  const streams = (some: SessionRecord[], index: number) =>
    new Map<string, Frame[]>(some.map(({ first, watchers }) => [first.name, watchers[index]]));
  const watchers = [
    ...records.flatMap((record) =>
      [0, 1].map((index) => clients.watch(fork(), streams([record], index), false, index === 1)),
    ),
    clients.watch(fork(), streams(records, 2), true, true),
  ];
  return { writers: [...writers, clients.flapLinks(fork()), clients.askForLongWork(fork(), records)], watchers };
}

async function readHistory(clients: Clients, random: Random, record: SessionRecord) {
  const path = `/v1/sessions/${record.first.name}`;
  record.last = await clients.call(random, 'GET', path);
  for (let since: string | undefined = record.first.cursor; since !== undefined; ) {
    const page = await clients.call(random, 'GET', `${path}/diffs?since=${since}`);
    record.history.push(...page.diffs);
    since = page.next;
  }
}
