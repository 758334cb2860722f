import { seeded } from '../../test/support/random.js';
import { Audience, type Links, nodesOf } from './audience.js';
import { Connection } from './connection.js';
import { call, quantile, type Setting, withService } from './stage.js';

const [SMALL, LARGE] = [100, 1000];
const ROUNDS = 21;

async function timed(work: () => Promise<unknown>): Promise<number> {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/** Each change is one join or one leave of a session that has a bandwidth. */
export async function salvos(links: Links, { stores }: Setting): Promise<object[]> {
  const rows: object[] = [];
  for (const store of stores) {
    await withService(store, async ({ url }) => {
      await Audience.gather(url, links, LARGE, { capacity: 10 * LARGE, options: () => ({ bandwidth: 1 }) });
      await call('PUT', `${url}/v1/topologies/other`, { links: [{ from: 'a', to: 'b' }] });
      await call('PUT', `${url}/v1/sessions/other`, { topology: 'other', root: 'a' });
      const [connection, bystander] = [await Connection.open(url), await Connection.open(url)];
      const [random, nodes] = [seeded(2), nodesOf(links)];
      const receivers = (count: number): { name: string; id: number }[] =>
        Array.from({ length: count }, (_, at) => ({ name: `s${at}`, id: random.pick(nodes) }));
      const salvo = (some: ReturnType<typeof receivers>, list: string): Promise<void> =>
        connection.send(
          'POST',
          '/v1/topologies/isp/changes',
          JSON.stringify({ sessions: some.map(({ name, id }) => ({ name, [list]: [{ id, port: 1 }] })) }),
        );
      const [together, apart, delays]: number[][] = [[], [], []];
      while (together.length < ROUNDS) {
        const [one, other] = [receivers(SMALL), receivers(SMALL)];
        together.push(await timed(() => salvo(one, 'add').then(() => salvo(one, 'delete'))));
        apart.push(
          await timed(async () => {
            for (const method of ['PUT', 'DELETE'])
              for (const { name, id } of other)
                await connection.send(method, `/v1/sessions/${name}/members/${id}/ports/1`);
          }),
        );
      }
      const large: number[] = [];
      for (const all = receivers(LARGE); large.length < ROUNDS; ) {
        let isRunning = true;
        const sending = timed(() => salvo(all, large.length % 2 ? 'delete' : 'add')).finally(() => {
          isRunning = false;
        });
        const waits = [0];
        while (isRunning)
          waits.push(
            await timed(() => bystander.send(waits.length % 2 ? 'PUT' : 'DELETE', '/v1/sessions/other/members/b')),
          );
        large.push(await sending);
        delays.push(Math.max(...waits));
      }
      for (const each of [connection, bystander]) each.close();
      const [salvoMs, callsMs] = [together, apart].map((times) => Math.round(quantile(times, 0.5) / 2));
      rows.push({
        store,
        'salvo of 100, ms': salvoMs,
        '100 calls, ms': callsMs,
        'salvo of 1,000, ms': Math.round(quantile(large, 0.5)),
        "another topology's longest write meanwhile, median ms": Math.round(quantile(delays, 0.5)),
        'worst ms': Math.round(Math.max(...delays)),
      });
    });
  }
  return rows;
}
