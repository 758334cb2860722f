import { setTimeout as sleep } from 'node:timers/promises';
import { freePort, until } from '../support/processes.js';
import { seeded } from '../support/random.js';
import { BACKBONE, spawnService } from '../support/service.js';
import { checkNobodyWaitsInVain, checkUsage } from '../support/usage.js';
import { CAPACITY, checkCapacity } from './capacity.js';
import { check } from './checker.js';
import { Clients } from './clients.js';
import { createLargeSession, repairPastLongWork } from './long-work.js';
import { checkMigrated, killMigrations } from './migration.js';
import type { Frame, SessionRecord } from './record.js';
import { aWhile, type Fault, SETUPS } from './setups.js';
import { checkPreemptions, checkSalvos } from './together.js';

export interface Plan {
  setup: string;
  /** Decides each client's choices and the order of the faults. Their timing is the machine's. */
  seed: number;
  /** Each round brings every fault of the setup once. */
  rounds: number;
  /** Answered requests at least, spread evenly between the faults. */
  requests?: number;
  /** Only these faults. */
  only?: string[];
  /** Another build of the service. */
  main?: string;
  recoveryMs?: number;
}

const SESSIONS = ['s0', 's1'];
/** These have a bandwidth, of which a link holds two. Their few members keep taking and freeing the same links. */
const RESERVING = ['b0', 'b1', 'b2', 'b3', 'b4', 'b5'];
/** A long run adds sessions whose writers each keep to one replica, since racing writers are several times slower. */
const ROUTED = Array.from({ length: 48 }, (_, index) => `r${index}`);
const LONG_RUN_REQUESTS = 5000;
/** Salvos move each of these from one of the sessions with a bandwidth to another. */
const SWITCHED = ['Oslo', 'Rome'];
/** A node with one link. All the sessions with a bandwidth want it, so they often wait there and pre-empt each other. */
const SPUR = 'Tromso';
const WRITERS_PER_SESSION = 4;
const REQUESTS_BETWEEN_FAULTS = 100;
/** The time within which claimed room must come back. */
const RECOVERY_MS = 30_000;
const VARIABLES = {
  HISTORY: '10000000',
  REDIS_TIMEOUT_MS: '700',
  RECHECK_MS: '300',
  HOLD_MS: '200',
  LOG_LEVEL: 'info',
};

/** Drives writers and watchers against real processes through faults, and checks all that they saw. */
export async function run({ setup: kind, seed, rounds, requests = 0, only, main, recoveryMs = RECOVERY_MS }: Plan) {
  const random = seeded(seed);
  const fork = () => seeded(random.below(2 ** 31));
  const setup = await SETUPS[kind]();
  const replicas: Awaited<ReturnType<typeof spawnService>>[] = [];
  const boot = (port: string | number) => spawnService({ ...VARIABLES, ...setup.env, PORT: `${port}` }, main);
  let clients: Clients | undefined;
  try {
    const killed = only ? undefined : await killMigrations({ ...VARIABLES, ...setup.env }, fork(), setup.replicas);
    // They all start at once, and so race for what is left of the migration.
    await Promise.all(Array.from({ length: setup.replicas }, async () => replicas.push(await boot(await freePort()))));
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

    if (killed) await checkMigrated(all, fork(), killed.format);
    const records = await createSessions(all, fork(), requests >= LONG_RUN_REQUESTS);
    if (!only || only.includes('long work abandoned')) await createLargeSession(all, fork());
    const { writers, watchers } = startClients(all, records, fork);
    const failure = Promise.all([...writers, ...watchers]).then(() => new Promise<never>(() => {}));
    const unlessClientsFail = <T>(work: Promise<T>) => Promise.race([work, failure]);
    const written = () => records.reduce((sum, { writes }) => sum + writes.length, 0);
    const schedule = Array.from({ length: rounds }, () => random.shuffle(only ?? Object.keys(faults))).flat();
    let stage = 0;
    const progress = async () => {
      const goal = Math.max(all.requests + REQUESTS_BETWEEN_FAULTS, (requests * ++stage) / (schedule.length + 1));
      await sleep(200);
      while (all.requests < goal) {
        const before = written();
        await until(() => written() > before, 'the service to take writes again');
      }
    };
    await unlessClientsFail(progress());
    for (const fault of schedule) {
      const pids = replicas.map(({ pid }) => pid);
      await unlessClientsFail(faults[fault](fork(), pids, all).then(progress));
    }
    if (!only)
      await unlessClientsFail(
        until(() => hasSeenEverything(all, records), 'long work, a waiter served, a pre-emption and a salvo'),
      );
    all.writing = false;
    await Promise.all(writers);

    const unsettled = await unlessClientsFail(awaitRecord(all, fork(), records, recoveryMs));
    const lateDiffs = await unlessClientsFail(readHistories(all, fork(), records, 15_000 + requests / 10));
    all.watching = false;
    await Promise.all(watchers);
    const filled = checkCapacity(records);
    // Trees that had not settled may have moved since their history was read.
    if (unsettled) throw unsettled;
    for (const record of records) check(record, all.outages, setup.mayLoseTail ?? false);
    const frames = records.flatMap(({ watchers }) => watchers).reduce((sum, stream) => sum + stream.length, 0);
    const { repeats, longCalls, abandoned, outages } = all;
    return {
      faults: schedule.length,
      migrationsKilled: killed?.count,
      requests: all.requests,
      writes: written(),
      filled,
      preemptions: checkPreemptions(records),
      salvos: checkSalvos(records, SWITCHED),
      servedLater: records.flatMap(({ history }) => history).filter(({ cause }) => cause === 'capacity').length,
      lateDiffs,
      repeats,
      longCalls,
      abandoned,
      outages: outages.length,
      frames,
    };
  } catch (error) {
    // The service gathers its log lines for a moment.
    await sleep(200);
    for (const line of replicas.flatMap((replica) => errorsIn(replica.output()))) console.error(line);
    throw error;
  } finally {
    if (clients) Object.assign(clients, { writing: false, watching: false });
    await Promise.all(replicas.map((replica) => replica.kill()));
    await setup.stop();
  }
}

type Random = ReturnType<typeof seeded>;

/** These come by chance, so a run goes on until each has. */
const hasSeenEverything = ({ longCalls, abandoned }: Clients, records: SessionRecord[]) =>
  longCalls > 0 &&
  abandoned > 0 &&
  ['capacity', 'preempted', 'changes'].every((cause) =>
    records.some(({ watchers }) => watchers[0].some((frame) => frame.type === 'diff' && frame.cause === cause)),
  );

const errorsIn = (log: string) => (log.match(/^.*"level":"?(50|60|error|fatal).*$/gm) ?? []).slice(-5);

async function createSessions(clients: Clients, random: Random, isLong: boolean) {
  await clients.call(random, 'PUT', '/v1/topologies/net', {
    nodes: [...BACKBONE.nodes, { id: SPUR }],
    links: [...BACKBONE.links, { from: 'Oslo', to: SPUR, weight: 1150 }].map((link) => ({
      ...link,
      capacity: CAPACITY,
    })),
  });
  const records: SessionRecord[] = [];
  for (const name of [...SESSIONS, ...RESERVING, ...(isLong ? ROUTED : [])]) {
    const first = await clients.call(random, 'PUT', `/v1/sessions/${name}`, {
      topology: 'net',
      root: 'Frankfurt',
      ...(RESERVING.includes(name) && {
        bandwidth: CAPACITY / 2,
        priority: RESERVING.indexOf(name) >> 1,
        preempt: RESERVING.indexOf(name) % 2 === 0,
      }),
    });
    records.push({
      first,
      last: first,
      writes: [],
      reads: [],
      optimized: [],
      reports: [],
      watchers: SESSIONS.includes(name) ? [[], [], []] : [[]],
      times: [],
      history: [],
    });
  }
  return records;
}

function startClients(clients: Clients, records: SessionRecord[], fork: () => Random) {
  const cities: string[] = BACKBONE.nodes
    .map(({ id }) => id)
    .filter((id) => id !== 'Frankfurt' && !SWITCHED.includes(id));
  const writers = records.flatMap((record, number) => {
    const home = ROUTED.includes(record.first.name) ? clients.urls[number % clients.urls.length] : undefined;
    const members = record.first.bandwidth
      ? [
          SPUR,
          ...fork()
            .shuffle(cities)
            .slice(0, WRITERS_PER_SESSION - 1),
        ]
      : cities;
    return Array.from({ length: WRITERS_PER_SESSION }, (_, writer) => {
      const own = members.filter((_, index) => index % WRITERS_PER_SESSION === writer);
      return clients.write(fork(), own, record, home);
    });
  });
  const plain = records.filter(({ first }) => SESSIONS.includes(first.name));
  const streams = (some: SessionRecord[], index: number) =>
    new Map<string, Frame[]>(some.map(({ first, watchers }) => [first.name, watchers[index]]));
  const watchers = [
    ...plain.flatMap((record) =>
      [1, 2].map((index) => clients.watch(fork(), streams([record], index), false, index === 1)),
    ),
    clients.watch(fork(), streams(records, 0), true, true),
  ];
  const reserving = records.filter(({ first }) => first.bandwidth);
  const salvos = SWITCHED.map((member) => clients.switchMember(fork(), member, reserving));
  return {
    writers: [...writers, ...salvos, clients.flapLinks(fork()), clients.askForLongWork(fork(), plain)],
    watchers,
  };
}

/** Reads on from where the record's history ends. */
async function readHistory(clients: Clients, random: Random, record: SessionRecord) {
  const path = `/v1/sessions/${record.first.name}`;
  const last = await clients.call(random, 'GET', path);
  const { history, times } = record;
  while (history.length < last.version) {
    const since = (history.at(-1) ?? record.first).cursor;
    const { diffs } = await clients.call(random, 'GET', `${path}/diffs?since=${since}&detail=true`);
    if (diffs.length === 0) break;
    for (const { time, trigger, ...diff } of diffs.slice(0, last.version - history.length)) {
      history.push(diff);
      times.push(Date.parse(time));
    }
  }
  record.last = last;
}

/**
 * Reads the histories until each watcher stands at the end of its own, since an `optimize` whose caller left may still
 * commit. Gives the number of such late diffs. A watcher that never gets there is for the checker to describe.
 */
async function readHistories(clients: Clients, random: Random, records: SessionRecord[], limitMs: number) {
  const isAtEnd = ({ watchers, last }: SessionRecord) =>
    watchers.every((frames) => frames.at(-1)?.cursor === last.cursor);
  const length = () => records.reduce((sum, { history }) => sum + history.length, 0);
  for (const record of records) await readHistory(clients, random, record);
  const first = length();
  for (const deadline = Date.now() + limitMs; !records.every(isAtEnd) && Date.now() < deadline; await sleep(50)) {
    for (const record of records) {
      if (!isAtEnd(record)) await readHistory(clients, random, record);
    }
  }
  return length() - first;
}

/**
 * Waits until the usage record is the sum of the trees, and no member waits for room that is there. `check` shows
 * each tree to be the sum of its history. Gives what was still wrong at the limit.
 */
async function awaitRecord(clients: Clients, random: Random, records: SessionRecord[], limitMs: number) {
  const get = (path: string) => clients.call(random, 'GET', path);
  const { links } = await get('/v1/topologies/net');
  for (const deadline = Date.now() + limitMs; ; await sleep(200)) {
    const states = await Promise.all(records.map(({ first }) => get(`/v1/sessions/${first.name}`)));
    const usage = await get('/v1/topologies/net/usage?limit=1000');
    try {
      checkUsage(usage.links, states, links);
      checkNobodyWaitsInVain(states, links);
      return undefined;
    } catch (error) {
      if (Date.now() > deadline) return error;
    }
  }
}
