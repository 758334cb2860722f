import type { State } from '../../src/protocol/sessions.js';
import type { Patched } from '../../src/protocol/topologies.js';
import { Audience, type Links } from './audience.js';
import { call, type Server, type Setting, withService } from './stage.js';

const SESSIONS = 20_000;
const SAMPLED = 500;

/** From a sample of the trees, which every build can give. */
async function busiestLink(url: string, sessions: number): Promise<string> {
  const users = new Map<string, number>();
  for (let index = 0; index < Math.min(sessions, SAMPLED); index++) {
    const { edges } = await call<State>('GET', `${url}/v1/sessions/s${index}`);
    for (const { link = '' } of edges) users.set(link, (users.get(link) ?? 0) + 1);
  }
  return [...users].reduce((busiest, other) => (other[1] > busiest[1] ? other : busiest))[0];
}

/** A PATCH is answered when every diff is committed, so its time is that of the whole repair. */
export async function setLink(url: string, id: string, up: boolean): Promise<[ms: number, Patched['sessions']]> {
  const started = performance.now();
  const { sessions } = await call<Patched>('PATCH', `${url}/v1/topologies/isp`, { links: [{ id, up }] });
  return [performance.now() - started, sessions];
}

/** The failure is the process's first. */
export async function failure(links: Links, { builds, stores, scale }: Setting): Promise<object[]> {
  const sessions = Math.round(SESSIONS * scale);
  const rows: object[] = [];
  for (const store of stores) {
    let id: string | undefined;
    for (const build of builds) {
      const measure = async ({ url, cpuSeconds }: Server): Promise<void> => {
        await Audience.gather(url, links, sessions);
        id ??= await busiestLink(url, sessions);
        const cpuBefore = cpuSeconds();
        const [failMs, repaired] = await setLink(url, id, false);
        const cpuMs = 1000 * (cpuSeconds() - cpuBefore);
        const [restoreMs, returned] = await setLink(url, id, true);
        rows.push({
          store,
          build: build[0],
          sessions,
          repaired: repaired.length,
          'not on the link': repaired.filter(({ diff }) => !diff.removed.some(({ link }) => link === id)).length,
          'fail ms': Math.round(failMs),
          'CPU ms': Math.round(cpuMs),
          'trees/s': Math.round((1000 * repaired.length) / failMs),
          'trees that return': returned.length,
          'restore ms': Math.round(restoreMs),
        });
      };
      await withService(store, measure, build);
    }
  }
  return rows;
}
