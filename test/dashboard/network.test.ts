import pMap from 'p-map';
import { expect, test } from 'vitest';
import { send } from '../faults/send.js';
import { button, colourAt, DIAMOND, serve, shows, useBrowser } from './support.js';

const open = useBrowser();
const panel = (title: string) => `.panel[aria-label*="${title}"]`;

/** `film` takes 60 of the 64 Mbit/s to South, so `sport` finds no room. South has one link, so `safe` is exposed. */
async function serveBusyDiamond() {
  const service = await serve();
  const links = DIAMOND.links.map((link) => ({ ...link, capacity: link.to === 'South' ? 64 : 1000 }));
  await service.client.putTopology('diamond', { ...DIAMOND, links });
  const sessions = {
    film: { members: ['South'], bandwidth: 60, labels: { group: '232.1.1.1' } },
    sport: { members: ['East', 'South'], bandwidth: 50, labels: { group: '232.1.1.2' } },
    safe: { members: ['South'], protected: true },
    quiet: { members: ['North'] },
  };
  for (const [name, options] of Object.entries(sessions)) {
    await service.client.createSession(name, { topology: 'diamond', root: 'West', ...options });
  }
  return service;
}

test('opens on the health of the network, keeps it live, and leads to each trouble', async () => {
  const { url, client } = await serveBusyDiamond();
  const page = await open(url);
  await shows(page, '.tiles').toMatch(/^Sessions 4 .* Links 4 all up .* Not served 1 .* Unprotected 1 /);
  await shows(page, `${panel('trouble')} li`).toMatch(
    /^▲ South in sport Not served: blocked by capacity.* ◐ South in safe Unprotected/,
  );
  await shows(page, `${panel('Fullest')} li`).toMatch(/^East → South 2 sessions · 60 of 64 Mbit\/s 93% West → East/);

  await client.patchTopology('diamond', { nodes: [{ id: 'North', up: false }], links: [{ id: 'middle', up: false }] });
  await shows(page, `${panel('Down')} li`).toBe('✕ North node, down ✕ West – East link, down');
  await shows(page, `${panel('trouble')} li strong`).toBe('film quiet safe sport sport');
  await page.getByRole('link', { name: 'West – East' }).press('Enter');
  await shows(page, '.inspector:focus').toContain('West – East Link, down');
  await button(page, 'Restore').click();
  await page.getByRole('link', { name: 'Network health' }).click();
  // The room goes back to the one that was interrupted.
  await shows(page, `${panel('trouble')} li strong`).toBe('quiet sport safe');
});

test('the health page asks only for short pages, opens no stream, and reads a topology once', async () => {
  const { url, client } = await serveBusyDiamond();
  for (let at = 10; at < 40; at++)
    await client.createSession(`s${at}`, { topology: 'diamond', root: 'West', members: ['Island'] });
  const page = await open(`${url}/healthz`);
  const asked: URL[] = [];
  page.on('request', (request) => asked.push(new URL(request.url())));
  page.on('websocket', () => asked.push(new URL(`${url}/socket`)));
  await page.goto(url);
  await shows(page, '.tiles').toContain('Not served 31');
  await page.locator(panel('trouble')).getByText('Next').click();
  await shows(page, `${panel('trouble')} li strong`).toBe('s16 s17 s18 s19 s20 s21');
  const to = (end: string) => asked.filter(({ pathname }) => pathname.endsWith(end));
  await expect.poll(() => to('/usage').length).toBeGreaterThan(1);
  expect([to('/diamond').length, to('/socket').length]).toEqual([1, 0]);
  expect(Math.max(...to('/sessions').map(({ searchParams }) => Number(searchParams.get('limit') ?? 100)))).toBe(25);
});

test('a topology draws its load, and a click lists the sessions on a link', async () => {
  const { url, client } = await serveBusyDiamond();
  const page = await open(`${url}/#/topologies/diamond`);
  await shows(page, `${panel('Fullest')} li`).toContain('110 of 1,000 Mbit/s 11%');
  expect(await colourAt(page, 'ground', 60)).not.toBe('full');
  await client.patchTopology('diamond', { links: [{ id: 'middle', capacity: 110 }] });
  await expect.poll(() => colourAt(page, 'ground', 60)).toBe('full');
  await page.locator('.picture').click();
  await shows(page, '.inspector').toContain('To East 3 sessions · 110 of 110 Mbit/s 3 sessions on it');
  await shows(page, '.inspector li span').toBe('film safe sport');
  await page.locator('.inspector').getByText('sport').click();
  await shows(page, 'h1').toBe('sport');
});

test('failing a link or a node first says what it would do, and Cancel changes nothing', async () => {
  const { url, client } = await serveBusyDiamond();
  const { cursor, links } = await client.getTopology('diamond');
  const page = await open(`${url}/#/topologies/diamond?link=${encodeURIComponent(links[3].id)}`);
  await button(page, 'Fail').click();
  await shows(page, 'dialog').toMatch(/Fail East – South\? \d sessions would change, and 2 members would be cut off/);
  await shows(page, 'dialog').toContain('film: ▲ loses South');
  await button(page, 'Cancel').click();
  await page.goto(`${url}/#/topologies/diamond?node=North`);
  await page.locator('.inspector', { hasText: 'North' }).waitFor();
  await page.locator('.picture').hover();
  await shows(page, '.tip').toContain('North Node');
  await button(page, 'Take down').click();
  await shows(page, 'dialog').toContain('quiet: ▲ loses North');
  expect((await client.getTopology('diamond')).cursor).toBe(cursor);
  await button(page, 'Take down for everyone').click();
  await shows(page, '.toast').toContain('North is down');
  expect((await client.getSession('quiet')).unreachable).toEqual(['North']);
});

test('finds sessions by label, and by a name that looks like one', async () => {
  const { url, client } = await serveBusyDiamond();
  await client.createSession('a=b', { metric: 'geo' });
  const page = await open(url);
  for (const [typed, found] of Object.entries({ 'group=232.1.1.2': 'sport', 'a=b': 'a=b', 'group=none': '' })) {
    await page.getByLabel('Filter by name').fill(typed);
    await shows(page, 'nav a span').toBe(found);
  }
});

test('finds a name by its beginning, past all that a search reads', async () => {
  const { url } = await serve();
  const names = [...Array.from({ length: 5010 }, (_, at) => `a${at}`), 'zebra', 'zebra-2'];
  await pMap(names, (name) => send(`${url}/v1/sessions/${name}`, 'PUT', { metric: 'geo' }, 60_000), {
    concurrency: 32,
  });
  const page = await open(url);
  await page.getByLabel('Filter by name').fill('zebra');
  await shows(page, 'nav a span').toBe('zebra zebra-2');
});
