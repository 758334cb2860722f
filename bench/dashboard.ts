// How quick the dashboard is on a large network, and with many sessions:
// `npx tsx bench/dashboard.ts [network [NODES] | sessions [COUNT]]`, after a build.
import type { Page } from 'playwright-core';
import { Client } from '../src/client/index.js';
import type { TopologyDocument } from '../src/protocol/topologies.js';
import { launchBrowser } from '../test/dashboard/browser.js';
import { BACKBONE, spawnService } from '../test/support/service.js';
import { type Connection, drive } from './service/connection.js';

const [only, size] = process.argv.slice(2);
const side = Math.round(Math.sqrt(Number((only === 'network' && size) || 10_000)));
const ids = Array.from({ length: side * side }, (_, at) => `n${at}`);
const wobble = (at: number): number => Math.abs(Math.sin(at * at));

/** A bent grid, with two links to a node. */
function grid(onMap: boolean): TopologyDocument {
  const place = (at: number): { lat: number; lon: number } => ({
    lat: 38 + (20 * (Math.floor(at / side) + wobble(at))) / side,
    lon: -8 + (36 * ((at % side) + wobble(at + 1))) / side,
  });
  const links = ids.flatMap((from, at) =>
    [(at + 1) % side === 0 ? undefined : ids[at + 1], ids[at + side]].flatMap((to, way) =>
      to ? { from, to, weight: 1 + 9 * wobble(2 * at + way) } : [],
    ),
  );
  return { nodes: ids.map((id, at) => ({ id, ...(onMap && place(at)) })), links };
}

/** As many nodes and about as many links: 20 spines, a leaf for every 20 nodes, and hosts. */
function fabric(): TopologyDocument {
  const [spines, leaves] = [ids.slice(0, 20), ids.slice(20, 20 + ids.length / 20)];
  const hosts = ids.slice(spines.length + leaves.length);
  const uplinks = spines.flatMap((from) => leaves.map((to) => ({ from, to })));
  return { links: [...uplinks, ...hosts.map((to, at) => ({ from: leaves[at % leaves.length], to }))] };
}

/** The gaps between animation frames while `act` runs, in milliseconds. */
async function framesDuring(page: Page, act: () => Promise<unknown>): Promise<object> {
  await page.evaluate(`(() => {
    const times = (globalThis.times = []);
    const tick = () => times === globalThis.times && times.push(performance.now()) && requestAnimationFrame(tick);
    tick();
  })()`);
  await act();
  const times = await page.evaluate<number[]>('times');
  const gaps = times.slice(1).map((time, at) => time - times[at]);
  gaps.sort((a, b) => a - b);
  const share = (part: number): number => Math.round(gaps[Math.floor(part * (gaps.length - 1))]);
  return { frames: gaps.length, median: share(0.5), '95%': share(0.95), worst: share(1) };
}

async function repeat(count: number, step: (at: number) => Promise<unknown>): Promise<void> {
  for (let at = 0; at < count; at++) await step(at);
}

async function largeNetwork(page: Page, service: { url: string }): Promise<void> {
  const client = new Client({ url: service.url });
  const rows: Record<string, object> = {};
  for (const [name, network] of Object.entries({ map: grid(true), layout: grid(false), fabric: fabric() })) {
    await client.putTopology(name, network);
    const members = Array.from({ length: 500 }, (_, at) => ids[(at * 7919) % ids.length]);
    await client.createSession(name, { topology: name, root: ids[0], members: [...new Set(members)] });
    await page.goto(`${service.url}/#/sessions/none`);
    const start = performance.now();
    rows[`${name}: open`] = await framesDuring(page, async () => {
      await page.goto(`${service.url}/#/sessions/${name}`);
      await page.locator('.picture').waitFor();
      const drawn = Math.round(performance.now() - start);
      await page.locator('.picture[aria-busy=false]').waitFor({ timeout: 0 });
      console.log(`${name}: drawn after ${drawn} ms, final after ${Math.round(performance.now() - start)} ms`);
      await page.getByText('≤').waitFor({ timeout: 0 });
    });
    await page.mouse.move(650, 500);
    rows[`${name}: pan`] = await framesDuring(page, async () => {
      await page.mouse.down();
      await repeat(150, (at) => page.mouse.move(650 + 150 * Math.sin(at / 12), 500 + 100 * Math.sin(at / 20)));
      await page.mouse.up();
      await page.waitForTimeout(400);
    });
    rows[`${name}: zoom`] = await framesDuring(page, async () => {
      await repeat(100, (at) => page.mouse.wheel(0, at < 50 ? -30 : 30));
      await page.waitForTimeout(400);
    });
    rows[`${name}: search`] = await framesDuring(page, () =>
      repeat(5, async (at) => {
        await page.keyboard.press('/');
        await page.keyboard.type(ids[ids.length - 1 - ((371 * at) % ids.length)], { delay: 60 });
        await page.keyboard.press('Enter');
        await page.waitForTimeout(200);
      }),
    );
  }
  console.log(`${ids.length} nodes, ${grid(false).links.length} links, 500 members. Milliseconds between frames:`);
  console.table(rows);
}

/** Each session has a root and one member. A city is down, so that some thousands of them are in trouble. */
async function manySessions(page: Page, { url }: { url: string }): Promise<void> {
  const client = new Client({ url });
  const count = Number((only === 'sessions' && size) || 100_000);
  const cities: string[] = BACKBONE.nodes.map(({ id }: { id: string }) => id);
  const links = BACKBONE.links.map((link: object) => ({ ...link, capacity: count }));
  await client.putTopology('backbone', { ...BACKBONE, links });
  await client.patchTopology('backbone', { nodes: [{ id: 'Athens', up: false }] });
  let created = 0;
  const create = (connection: Connection): Promise<void> => {
    const at = created++;
    const [root, member] = [at, Math.floor(at / cities.length)].map((index) => cities[index % cities.length]);
    const body = { topology: 'backbone', root, members: [member], bandwidth: 1, labels: { group: `g${at}` } };
    return connection.send('PUT', `/v1/sessions/tv-${at}`, JSON.stringify(body));
  };
  const { perSecond } = await drive(url, 16, create, () => created < count);
  console.log(`Created ${created} sessions, ${Math.round(perSecond)} a second.`);

  const times: Record<string, number> = {};
  async function time(name: string, act: () => Promise<unknown>, awaited: string): Promise<void> {
    const start = performance.now();
    await act();
    await page.locator(awaited).first().waitFor();
    times[name] = Math.round(performance.now() - start);
  }
  await time('open the health page', () => page.goto(url), 'main:has([aria-label*=trouble] li):has(.load)');
  const traffic = { requests: 0, bytes: 0 };
  page.on('response', (response) => {
    traffic.requests++;
    traffic.bytes += Number(response.headers()['content-length'] ?? 0);
  });
  const frames = await framesDuring(page, () => page.waitForTimeout(10_000));
  console.log(`${count} sessions. In 10 s on the health page:`, { ...traffic }, frames);
  const filter = page.getByLabel('Filter by name');
  await time('find by label', () => filter.fill(`group=g${count - 1}`), `nav a[title="tv-${count - 1}"]`);
  await time('find by name', () => filter.fill(`tv-${count - 2}`), `nav a[title="tv-${count - 2}"]`);
  await filter.fill('');
  await time("list the fullest link's sessions", () => page.locator('.load a').first().click(), '.inspector li');
  console.log('Milliseconds to:');
  console.table(times);
}

const PARTS = { network: largeNetwork, sessions: manySessions };
if (only !== undefined && !(only in PARTS)) throw new Error(`Choose from: ${Object.keys(PARTS).join(', ')}.`);
for (const [name, part] of Object.entries(PARTS)) {
  if (only !== undefined && only !== name) continue;
  const service = await spawnService();
  const browser = await launchBrowser();
  try {
    await part(await browser.newPage({ viewport: { width: 1440, height: 900 } }), service);
  } finally {
    await browser.close();
    await service.stop();
  }
}
