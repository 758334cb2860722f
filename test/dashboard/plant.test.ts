import { expect, test } from 'vitest';
import { redAndBlue } from './fabrics.js';
import { button, find, serve, shows, useBrowser } from './support.js';

const open = useBrowser();

/** Each link has room for one stream. `show` has both its paths, and `news` holds blue2 to leaf3. */
async function servePlant() {
  const service = await serve();
  const { client } = service;
  await client.putTopology('plant', redAndBlue(6, 100));
  const stream = { topology: 'plant', members: ['leaf3'], bandwidth: 60 };
  await client.createSession('news', { ...stream, root: 'leaf2', avoid: { nodes: ['red1', 'red2', 'blue1'] } });
  await client.createSession('show', { ...stream, root: 'leaf1', protected: true, priority: 1 });
  return service;
}

test('a member that only the backup reaches is served, and the page says what its other path lacks', async () => {
  const { url, client } = await servePlant();
  const page = await open(`${url}/healthz`);
  const reports: string[] = [];
  page.on('request', (request) => request.url().includes('/report') && reports.push(new URL(request.url()).search));
  await page.goto(`${url}/#/sessions/show`);
  await find(page, 'leaf3');
  // Beside the backup's spine, only blue2 is left, and that has no room.
  const { backup } = await client.getSession('show');
  const failed = ['red1', 'red2', 'blue1'].filter((spine) => !backup?.edges.some(({ to }) => to === spine));
  await client.patchTopology('plant', { nodes: failed.map((id) => ({ id, up: false })) });
  expect((await client.getSession('show')).unreachable).toEqual(['leaf3']);

  await shows(page, '.tiles').toContain('Members 2 ◐ 1 unprotected');
  await shows(page, '.inspector .trouble').toMatch(
    /^One path only: .* blue2 → leaf3 is 20 Mbit\/s short. Held by news$/,
  );
  await shows(page, '.inspector li').toMatch(/\d Link ✕ neighbour is down .*blue2 Link in 60 Mbit\/s 60%/);
  await shows(page, 'nav [aria-current]').toContain('1 unprotected');
  await button(page, 'Close').click();
  await shows(page, '.log').toMatch(/failed ◐1/);
  await expect.poll(() => [...new Set(reports)].sort()).toEqual(['?member=leaf3', '?shared=count']);
});

test('a drain shows who would remain before it is committed, and can be lifted', async () => {
  const { url, client } = await servePlant();
  const page = await open(`${url}/#/topologies/plant?node=blue2`);
  const isDrained = async () => (await client.getTopology('plant')).nodes.some(({ drain }) => drain);
  await button(page, 'Drain').click();
  await shows(page, 'dialog').toContain('1 session would remain on something drained: news.');
  expect(await isDrained()).toBe(false);
  await button(page, 'Drain for everyone').click();
  await shows(page, '.toast').toContain('Still on something drained: news.');
  await shows(page, '.inspector').toMatch(/Node, drained .* Trees remain on 2 links/);
  await button(page, 'Undrain').click();
  await button(page, 'Undrain for everyone').click();
  await shows(page, '.toast').toContain('no longer drained');
  expect(await isDrained()).toBe(false);

  const reds = () =>
    page
      .locator('.fabric canvas')
      .first()
      .evaluate((canvas: HTMLCanvasElement) => {
        const { data } = canvas.getContext('2d').getImageData(0, canvas.height / 2, canvas.width, 1);
        return data.filter((red, at) => at % 4 === 0 && red > 2 * data[at + 2]).length;
      });
  expect(await reds()).toBe(0);
  await page.getByLabel('Colour links by tag').selectOption('Only red');
  await expect.poll(reds).toBeGreaterThan(5);
});

test('a preview of new options names the sessions that would give way, and options with no effect', async () => {
  const { url, client } = await servePlant();
  const avoid = { nodes: ['red1', 'red2', 'blue1'] };
  await client.createSession('live', {
    topology: 'plant',
    root: 'leaf4',
    members: ['leaf3'],
    bandwidth: 60,
    priority: 0,
    avoid,
  });
  const page = await open(`${url}/#/sessions/live`);
  await button(page, 'Options').click();
  await page.getByLabel('Pre-empt').selectOption('yes');
  await page.getByLabel('Avoid tags').fill('bleu');
  await button(page, 'Preview').click();
  await shows(page, '.preview').toMatch(/Serves leaf3 again. It takes room from news\..*"bleu"/);
  await button(page, 'Commit').click();
  await shows(page, '.log').toContain('took room from news');
});
