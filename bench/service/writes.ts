import { Audience, CONNECTIONS, type Links } from './audience.js';
import { type Connection, drive } from './connection.js';
import { quantile, type Server, type Setting, withProgram, withService } from './stage.js';

const SESSIONS = 100;
const ROUNDS = 3;
const ROUND_SECONDS = 3;
const ECHOED = JSON.stringify({ session: 's17', member: '204', cause: 'add' });

async function round(
  server: Server,
  send: (connection: Connection) => Promise<void>,
  scale = 1,
): Promise<[number, number]> {
  const before = server.cpuSeconds();
  const { sent, perSecond } = await drive(
    server.url,
    CONNECTIONS,
    send,
    (_, seconds) => seconds < ROUND_SECONDS * scale,
  );
  return [perSecond, (1e6 * (server.cpuSeconds() - before)) / sent];
}

/** Rounds against the service and the echo alternate, after one of each to warm up. */
export async function writes(links: Links, { stores }: Setting): Promise<object[]> {
  return withProgram(['bench/service/bare-echo.mjs'], {}, async (echo) => {
    const rows: object[] = [];
    for (const store of stores) {
      await withService(store, async (service) => {
        const { write } = await Audience.gather(service.url, links, SESSIONS);
        const rounds: number[][] = [];
        while (rounds.length <= ROUNDS) {
          const bare = await round(echo, (connection) => connection.send('PUT', '/echo', ECHOED));
          rounds.push([...bare, ...(await round(service, write))]);
        }
        const [echoes, echoCpu, written, writeCpu] = rounds[0].map((_, column) =>
          quantile(
            rounds.slice(1).map((figures) => figures[column]),
            0.5,
          ),
        );
        rows.push({
          store,
          'writes/s': Math.round(written),
          'echoes/s': Math.round(echoes),
          '% of echo': Math.round((100 * written) / echoes),
          'CPU µs a write': Math.round(writeCpu),
          'CPU µs an echo': Math.round(echoCpu),
        });
      });
    }
    return rows;
  });
}

const COST_ROUNDS = 5;

/**
 * Services run side by side, and take their rounds in turn: this build, the same with a bandwidth of which a link holds
 * half the sessions', and the other build. Each share is the median of the rounds' own, against the last row.
 */
export async function writeCost(links: Links, { builds, stores, scale }: Setting): Promise<object[]> {
  const reserving = { capacity: (10 * SESSIONS) / 2, options: () => ({ bandwidth: 10 }) };
  const entrants = [{ build: builds[0], terms: reserving }, ...builds.map((build) => ({ build, terms: undefined }))];
  const rows: object[] = [];
  for (const store of stores) {
    const running: { server: Server; audience: Audience; rounds: [number, number][] }[] = [];
    const start = async (): Promise<void> => {
      if (running.length < entrants.length) {
        const { build, terms } = entrants[running.length];
        const join = async (server: Server): Promise<void> => {
          running.push({ server, audience: await Audience.gather(server.url, links, SESSIONS, terms), rounds: [] });
          await start();
        };
        return withService(store, join, build);
      }
      for (let count = 0; count <= COST_ROUNDS; count++) {
        for (const { server, audience, rounds } of running) rounds.push(await round(server, audience.write, scale));
      }
    };
    await start();
    const base = running[running.length - 1].rounds.slice(1);
    for (const [index, { rounds }] of running.entries()) {
      const median = (figure: (round: number[], at: number) => number): number =>
        Math.round(quantile(rounds.slice(1).map(figure), 0.5));
      rows.push({
        store,
        build: entrants[index].build[0],
        bandwidth: entrants[index].terms !== undefined,
        'writes/s': median(([rate]) => rate),
        '% of the last': median(([rate], at) => (100 * rate) / base[at][0]),
        'CPU µs a write': median(([, cpu]) => cpu),
      });
    }
  }
  return rows;
}
