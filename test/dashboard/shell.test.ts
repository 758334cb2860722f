import { expect, test } from 'vitest';
import { ownedFolder } from '../support/owned.js';
import { freePort } from '../support/processes.js';
import { button, colourAt, find, serve, serveDiamond, shows, useBrowser } from './support.js';

const open = useBrowser();

test('the page allows nothing from elsewhere, and only its hashed files are cached', async () => {
  const { http } = await serve({ API_TOKENS: 'a-token-that-writes' });
  const { headers, text } = await http.get('/').expect(200);
  expect(headers['content-security-policy']).toMatch(/^default-src 'self';/);
  expect(headers['cache-control']).toBe('no-cache');
  await http.get(/src="\.(.*?\.js)"/.exec(text)?.[1] ?? '').expect('cache-control', /immutable/);
});

test('from nothing to a session, by way of a dropped file', async () => {
  const { url, client } = await serve();
  const page = await open(url);
  await shows(page, 'main').toContain('No sessions or topologies yet');
  const content = 'from,to,km,delay\na,b,4,1\nb,c,5,2\nc,c,1,1\n';
  const dataTransfer = await page.evaluateHandle((content) => {
    const transfer = new DataTransfer();
    transfer.items.add(new File([content], 'campus.csv'));
    return transfer;
  }, content);
  await page.dispatchEvent('main', 'drop', { dataTransfer });
  await page.getByText('How to read the file').click();
  await page.getByLabel('Weights').fill('nope');
  await shows(page, 'dialog .error').toContain('nope');
  await page.getByLabel('Weights').fill('km');
  const { warnings } = await client.putTopology('trial', content, { weight: 'km', dryRun: true });
  await shows(page, '.reading').toContain('3 nodes and 2 links. Weights come from km.');
  await shows(page, '.reading').toContain(warnings[0]);
  await page.getByLabel('Unit of delay').fill('us');
  await shows(page, '.reading').toContain('unit of delay: ');
  expect((await client.listTopologies()).topologies).toEqual([]);
  await button(page, 'Create').click();

  await find(page, 'a');
  await button(page, 'Root a session here').click();
  await page.getByLabel('Name', { exact: true }).fill('news');
  await page.getByLabel('First members').fill('cc');
  await button(page, 'Create').click();
  await shows(page, 'dialog .error').toContain('"cc"');
  await page.getByLabel('First members').fill('c');
  await button(page, 'Create').click();
  await shows(page, '.tiles').toContain('Cost 9');
  expect(await client.getSession('news')).toMatchObject({ topology: 'campus', root: 'a' });
});

test('a picked file warns before it replaces a topology, and a topology in use is not deleted', async () => {
  const { url, client } = await serveDiamond();
  await client.patchTopology('diamond', { nodes: [{ id: 'East', drain: true }] });
  const page = await open(`${url}/#/topologies/diamond`);
  await button(page, 'New topology').click();
  await page
    .locator('[type=file]')
    .setInputFiles({ name: 'diamond.txt', mimeType: '', buffer: Buffer.from('West East 3') });
  await page.getByLabel('keep what is down').check();
  await shows(page, '.reading').toContain('It will be replaced');
  await button(page, 'Replace').click();
  await shows(page, '.tiles').toContain('Nodes 2 ‖ 1 drained');
  await button(page, 'Delete topology').click();
  await button(page, 'Delete').click();
  await page.locator('dialog .error').waitFor();
  await client.deleteSession('tv');
  await button(page, 'Delete').click();
  await shows(page, '.stage').toContain('There is nothing to draw');
});

test('long lists have pages, and the filter looks past the first', async () => {
  const { url, client } = await serve();
  for (let at = 100; at < 160; at++) await client.createSession(`Café-${at}`, { metric: 'euclidean' });
  const page = await open(url);
  const names = () => page.locator('nav a span').allInnerTexts();
  const range = (first: number, length: number) => Array.from({ length }, (_, at) => `Café-${first + at}`);
  await expect.poll(names).toEqual(range(100, 25));
  await button(page, 'Next').click();
  await expect.poll(names).toEqual(range(125, 25));
  await button(page, 'Back').click();
  await expect.poll(names).toEqual(range(100, 25));
  await page.getByLabel('Filter by name').fill('cafe-15');
  await expect.poll(names).toEqual(range(150, 10));
  await page.getByLabel('Filter by name').fill('cafe');
  await expect.poll(names).toEqual(range(100, 25));
  await button(page, 'Next').click();
  await expect.poll(names).toEqual(range(125, 25));
});

test('asks for a token, and with one that only reads, nothing writes', async () => {
  const { url, client } = await serveDiamond({ API_TOKENS: 'a-token-that-writes', READ_TOKENS: 'a-token-that-reads' });
  const page = await open(`${url}/#/sessions/tv`);
  const writes: string[] = [];
  page.on('request', (request) => request.method() !== 'GET' && writes.push(request.url()));
  async function signIn(token: string) {
    await page.locator('[name=token]').fill(token);
    await page.keyboard.press('Enter');
  }
  await signIn('wrong');
  await shows(page, '.error').toContain('not one of');
  await signIn('a-token-that-reads');
  await page.locator('.picture').click();
  await shows(page, '.inspector').toContain('Link, up');
  for (const name of ['Fail', 'Options', 'Optimize', 'Delete session', 'New session', 'New topology']) {
    expect(await button(page, name).isDisabled(), name).toBe(true);
  }
  await client.addMember('tv', 'South');
  await shows(page, '.log').toContain('South joined');
  await page.reload();
  await shows(page, '.account').toContain('Read-only');
  expect(writes).toEqual([]);
  expect(await page.evaluate('localStorage.length')).toBe(0);

  await button(page, 'Sign out').click();
  await signIn('a-token-that-writes');
  await page.locator('.picture').click();
  await button(page, 'Fail').click();
  await button(page, 'Fail for everyone').click();
  await shows(page, '.toast').toContain('is down');
});

test('says when the service is away, resumes, and waits for a deleted session to come back', async () => {
  const env = { PORT: `${await freePort()}`, DATA_DIR: ownedFolder() };
  const first = await serveDiamond(env);
  const page = await open(`${first.url}/#/sessions/tv`);
  await shows(page, '[role=status]').toBe('Live');
  const stopped = Date.now();
  await first.stop();
  await shows(page, '[role=status]').toBe('Disconnected');
  await shows(page, '.outage').toMatch(/^Disconnected since .*\d\d:\d\d:\d\d.* does not answer/);
  const since = () => page.locator('.outage time').getAttribute('datetime');
  const said = await since();
  expect(Math.abs(Date.parse(`${said}`) - stopped)).toBeLessThan(30_000);
  await page.waitForEvent('requestfailed');
  expect(await since()).toBe(said);
  await shows(page, '.tiles').toContain('Cost 10');

  const { client } = await serve(env);
  await client.addMember('tv', 'South');
  await shows(page, '.log').toContain('South joined');
  await shows(page, '[role=status]').toBe('Live');
  await client.deleteSession('tv');
  await shows(page, 'main').toContain('There is no such session');
  await client.createSession('tv', { metric: 'euclidean', members: [{ id: 'a', at: [1] }] });
  await find(page, 'a');
  await shows(page, '.log').toContain('None yet');
});

test('asks before it reads a very large network, and shows the figures meanwhile', async () => {
  const { url, client } = await serve();
  await client.putTopology('chain', Array.from({ length: 200_001 }, (_, at) => `${at} ${at + 1} 2`).join('\n'));
  await client.createSession('tv', { topology: 'chain', root: 0, members: [3] });
  const page = await open(`${url}/#/sessions/tv`);
  await shows(page, '.stage').toContain('200,002 nodes and 200,001 links');
  await shows(page, '.tiles').toContain('Cost 6');
  const asked = page.waitForRequest('**/v1/topologies/chain');
  await button(page, 'Draw it anyway').click();
  await asked;
});

test('names are only ever text', async () => {
  const { url, client } = await serve();
  const name = '<img src=x> 100%/#?"é';
  await client.putTopology(name, { links: [{ id: name, from: '__proto__', to: name }] });
  await client.createSession(name, { topology: name, root: '__proto__', labels: { note: name } });
  const page = await open(url);
  await page.locator('nav a[href*=sessions]').click();
  await find(page, name);
  await button(page, 'Join').click();
  for (const selector of ['h1', 'nav', '.log', '.toast', '.inspector', '.details'])
    await shows(page, selector).toContain(name);
  await client.patchTopology(name, { links: [{ id: name, up: false }] });
  await page.getByRole('link', { name: 'Network health' }).click();
  await page.locator('[aria-label^=Down] a').click();
  await shows(page, '.inspector').toContain(`Link, down, weight 1 id ${name}`);
  expect(await page.locator('img[src=x]').count()).toBe(0);
});

test('follows the system theme until it is switched, fits a narrow window, and a tap only selects', async () => {
  const { url } = await serveDiamond();
  const page = await open(`${url}/#/sessions/tv`, {
    colorScheme: 'dark',
    hasTouch: true,
    viewport: { width: 340, height: 700 },
  });
  const theme = () => page.locator('html').getAttribute('data-theme');
  await expect.poll(() => colourAt(page, 'tree', 30)).toBe('tree');
  expect(await theme()).toBe('dark');
  await button(page, 'Switch between light and dark').click();
  expect(await theme()).toBe('light');
  await expect.poll(() => colourAt(page, 'tree', 30)).toBe('tree');
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(340);
  await page.locator('.picture').tap();
  await shows(page, '.inspector').toContain('Link, up');
  await button(page, 'Sessions and topologies').click();
  await page.locator('nav').getByText('diamond').click();
  await shows(page, 'h1').toBe('diamond');
  expect(await page.locator('nav').isVisible()).toBe(false);
});
