import { describe, expect, test } from 'vitest';
import { button, colourAt, find, serve, serveDiamond, shows, useBrowser } from './support.js';

const open = useBrowser();

describe('a session on a topology', () => {
  test('shows its figures, its past, and its tree on a map', async () => {
    const { url, client } = await serveDiamond();
    await client.addMember('tv', 'North');
    const page = await open(`${url}/#/sessions/tv`);
    const { cost, lowerBound, shortestPathCost = 0 } = await client.getReport('tv');
    await shows(page, '.tiles').toContain(`Cost ${cost} 2 edges Members 3`);
    await shows(page, '.tiles').toContain(
      `bound ${lowerBound} Saving ${(100 - (100 * cost) / shortestPathCost).toFixed(1)}%`,
    );
    await shows(page, '.log').toContain('North joined');
    await expect.poll(() => colourAt(page, 'ground', 200)).not.toBe('nothing');

    await client.addMember('tv', 'Island');
    await shows(page, '.tiles').toContain('1 not served');
    await shows(page, '.log').toMatch(/Island joined.*North joined/);
    expect(await page.locator('.churn .bar').count()).toBe(2);
    for (const [name, colour] of Object.entries({ West: 'root', North: 'tree', Island: 'bad', South: 'nothing' })) {
      await find(page, name);
      await expect.poll(() => colourAt(page, 'tree', 2), { message: name }).toBe(colour);
    }
  });

  test('a link fails only once that is confirmed, Undo restores it, and a drag does nothing', async () => {
    const { url, client } = await serveDiamond();
    const page = await open(`${url}/#/sessions/tv`);
    const picture = page.locator('.picture');
    await picture.hover();
    await shows(page, '.tip').toContain('West – East Link, up, weight 10 Click for details');
    await picture.click();
    await button(page, 'Fail').click();
    await shows(page, 'dialog').toContain(
      '1 session would change. No member would be cut off. tv: 3 edges changed, cost 14',
    );
    expect((await client.getSession('tv')).version).toBe(0);
    await button(page, 'Fail for everyone').click();
    await shows(page, '.toast').toContain('West – East is down. 1 session changed.');
    expect((await client.getSession('tv')).relays).toEqual(['North']);
    await expect.poll(() => colourAt(page, 'ground')).toBe('bad');
    await button(page, 'Undo').click();
    await shows(page, '.toast').toContain('West – East is up.');

    const { cursor } = await client.getTopology('diamond');
    await picture.hover();
    await page.mouse.down();
    await page.mouse.move(500, 300, { steps: 3 });
    await page.mouse.up();
    await find(page, 'East');
    expect((await client.getTopology('diamond')).cursor).toBe(cursor);
  });

  test('a click on a node only selects it, Join joins it, and Undo takes that back', async () => {
    const { url, client } = await serveDiamond();
    const page = await open(`${url}/#/sessions/tv`);
    await find(page, 'South');
    await button(page, 'Close').click();
    await page.locator('.picture').click();
    await shows(page, '.inspector').toContain('South Node');
    await button(page, 'Join').click();
    await button(page, 'Undo').click();
    await shows(page, '.log').toMatch(/South left.*South joined/);
    await find(page, 'East');
    await shows(page, '.inspector').toContain('10 from the root, stretch 1.00');
    expect(await client.getSession('tv')).toMatchObject({ version: 2, members: expect.not.arrayContaining(['South']) });
  });

  test('the keyboard alone finds a node, joins it, and fails its link', async () => {
    const { url, client } = await serveDiamond();
    const page = await open(`${url}/#/sessions/tv`);
    await page.locator('.picture').waitFor();
    await page.keyboard.type('/sou\n');
    await shows(page, '.inspector:focus').toContain('South Node');
    for (const key of ['Tab', 'Enter']) await page.keyboard.press(key);
    await shows(page, '.inspector').toContain('South Member');
    for (const key of ['Tab', 'Tab', 'Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
    await shows(page, '.inspector:focus').toContain('East – South Link');
    for (const key of ['Tab', 'Tab', 'Enter']) await page.keyboard.press(key);
    await shows(page, 'dialog').toContain('loses South');
    for (const key of ['Tab', 'Enter']) await page.keyboard.press(key);
    await shows(page, '.inspector').toContain('Link, down');
    await page.locator('dialog').waitFor({ state: 'detached' });
    expect((await client.getSession('tv')).unreachable).toEqual(['South']);
    await page.keyboard.type('/sou\n');
    await shows(page, '.inspector:focus').toContain('Member, not served');
    for (const key of ['Escape', 'ArrowLeft']) await page.keyboard.press(key);
    await expect.poll(() => colourAt(page, 'tree', 62)).toBe('bad');
  });

  test('shows a failure that causes no diff', async () => {
    const { url, client } = await serveDiamond();
    const page = await open(`${url}/#/sessions/tv`);
    await find(page, 'South');
    await client.patchTopology('diamond', { nodes: [{ id: 'South', up: false }] });
    await shows(page, '.inspector').toContain('Node, down');
  });

  test.each([
    ['no-preference', (count: number) => count > 2],
    ['reduce', (count: number) => count === 2],
  ] as const)('with motion set to %s, a removed edge lingers and then goes', async (reducedMotion, isRight) => {
    const { url, client } = await serveDiamond({}, { members: ['East', 'Island'] });
    const page = await open(`${url}/#/sessions/tv`, { reducedMotion });
    await expect.poll(() => colourAt(page, 'tree', 100)).toBe('tree');
    // A handle, because a locator is looked up first, and the sampling could then start after the change.
    const layer = await page.locator('.picture canvas').last().elementHandle();
    const inks = layer?.evaluate(async (canvas: HTMLCanvasElement) => {
      const seen: number[] = [];
      while (seen.at(-1) !== 0) {
        const row = canvas.getContext('2d')?.getImageData(canvas.width / 2, canvas.height / 2, 60, 1).data ?? [];
        seen.push([...row].reduce((sum, part) => sum + part));
        await new Promise(requestAnimationFrame);
      }
      return new Set(seen).size - 1;
    });
    await page.evaluate('0');
    await client.deleteMember('tv', 'East');
    expect(await inks).toSatisfy(isRight);
  });

  test('optimize shows a preview, refuses one that is out of date, and commits a current one', async () => {
    const { url, client } = await serveDiamond({}, { maxChanges: 0 });
    await client.patchTopology('diamond', { links: [{ id: 'middle', weight: 28 }] });
    const page = await open(`${url}/#/sessions/tv`);
    await button(page, 'Optimize').click();
    await shows(page, '.preview').toContain('Cost 28 → 14, 50.0% less. Adds 2 edges, removes 1');
    expect((await client.getSession('tv')).cost).toBe(28);

    // Another writer gets in between the click and the service.
    await page.route('**/optimize', (route) => client.addMember('tv', 'South').then(() => route.continue()), {
      times: 1,
    });
    await button(page, 'Commit').click();
    await shows(page, '.toast').toContain('nothing was committed');
    expect((await client.getSession('tv')).cost).toBe(37);
    await button(page, 'Preview again').click();
    await button(page, 'Commit').click();
    await shows(page, '.tiles').toContain('Cost 23');
    await button(page, 'Optimize').click();
    await shows(page, '.toast').toContain('No cheaper tree');
  });

  test('keeps up with a burst of diffs, and asks for few reports', async () => {
    const { url, client } = await serveDiamond();
    const page = await open(`${url}/#/sessions/tv`);
    await shows(page, '.tiles').toContain('≤');
    const asked: number[] = [];
    page.on('request', (request) => request.url().includes('/report') && asked.push(Date.now()));
    const start = Date.now();
    for (let at = 0; at < 201; at++) await client[at % 2 ? 'deleteMember' : 'addMember']('tv', 'South');
    await shows(page, '.page-header').toContain('version 201');
    await shows(page, '.tiles').toContain('bound 19');
    expect(asked.length).toBeLessThanOrEqual(1 + (Date.now() - start) / 1000);
  });

  test('draws tunnels, and lists them', async () => {
    const { url } = await serveDiamond({}, { algorithm: 'fully-dynamic', members: ['South'] });
    const page = await open(`${url}/#/sessions/tv`);
    await find(page, 'South');
    await shows(page, '.inspector').toContain('West tunnel · 19');
    await shows(page, '.legend').toContain('Tunnel');
  });
});

describe('a session on a metric', () => {
  test('a click on the map adds a member at that place', async () => {
    const { url, client } = await serve();
    const members = [
      { id: 'a', lat: 10, lon: 170 },
      { id: 'b', lat: -10, lon: -160 },
    ];
    await client.createSession('call', { metric: 'geo', members });
    const page = await open(`${url}/#/sessions/call`);
    await page.locator('.picture').click();
    await page.getByLabel('Name', { exact: true }).fill('c');
    await button(page, 'Add').click();
    await find(page, 'c');
    const { places } = await client.getPlaces('call');
    expect(places.find(({ id }) => id === 'c')).toMatchObject({
      lat: expect.closeTo(0, 0),
      lon: expect.closeTo(-175, 0),
    });
    await button(page, 'Leave').click();
    await shows(page, '.log').toContain('c left');
  });

  test.each([
    ['euclidean', { at: [0, 0] }, 'Coordinates', '3, 4'],
    ['explicit', { distances: {} }, 'Distance to a', '5'],
  ] as const)('takes a member on the %s metric, and draws it', async (metric, place, label, typed) => {
    const { url, client } = await serve();
    await client.createSession('call', { metric, members: [{ id: 'a', ...structuredClone(place as object) }] });
    const page = await open(`${url}/#/sessions/call`);
    await button(page, 'Add member').click();
    await page.getByLabel('Name', { exact: true }).fill('b');
    await page.getByLabel(label).fill(typed);
    await page.keyboard.press('Enter');
    await shows(page, '.tiles').toContain('Cost 5');
    await find(page, 'b');
    await expect.poll(() => colourAt(page, 'tree')).toBe('tree');
  });
});
