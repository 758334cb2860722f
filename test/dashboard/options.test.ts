import { expect, test } from 'vitest';
import { fieldsOf, obstacleTo, patchBetween, textsOf } from '../../src/dashboard/model/option-form.js';
import { button, colourAt, serve, serveDiamond, shows, useBrowser } from './support.js';

const open = useBrowser();

test('a protected session shows its backup as a dashed line of its own, what is shared, and its receivers', async () => {
  const members = [{ id: 'East', port: '<b>7' }, { id: 'East', port: '8' }, 'South'];
  const { url, client } = await serveDiamond({}, { protected: true, members });
  const page = await open(`${url}/#/sessions/tv`);
  const { backup } = await client.getSession('tv');
  await shows(page, '.details').toContain('The trees have 1 link in common.');
  await shows(page, '.tiles').toContain(`Backup ${backup?.cost}`);
  await page.locator('.details').getByRole('link', { name: 'South' }).click();
  await shows(page, '.inspector').toContain('one failure could cut both paths. Both paths use East, East – South');
  await shows(page, '.details').toContain('Receivers East ports <b>7, 8');
  // The runs of columns that hold the backup's colour. A solid line would give one.
  const dashes = () =>
    page
      .locator('.picture canvas')
      .last()
      .evaluate((canvas: HTMLCanvasElement) => {
        const { data } = (canvas.getContext('2d') as CanvasRenderingContext2D).getImageData(
          0,
          0,
          canvas.width,
          canvas.height,
        );
        const ink = Number.parseInt(getComputedStyle(canvas).getPropertyValue('--backup').slice(1), 16);
        const columns = new Set<number>();
        for (let at = 0; at < data.length; at += 4) {
          if (data[at + 3] === 255 && (data[at] << 16) + (data[at + 1] << 8) + data[at + 2] === ink)
            columns.add((at / 4) % canvas.width);
        }
        return [...columns].filter((column) => !columns.has(column - 1)).length;
      });
  await expect.poll(dashes).toBeGreaterThan(10);

  await client.deleteMember('tv', 'South');
  await shows(page, '.details').toContain("No member's two paths share anything.");
  await client.deletePort('tv', 'East', '8');
  await shows(page, '.log').toContain('East port 8 left');
  await client.patchSession('tv', { protected: null });
  await expect.poll(dashes).toBe(0);
});

test('says why each member is not served, and what gap is proven', async () => {
  const options = { members: ['East', 'North', 'Island'], avoid: { nodes: ['North'] }, maxGap: 0.05 };
  const { url, client } = await serveDiamond({}, options);
  const page = await open(`${url}/#/sessions/tv`);
  await shows(page, '.details').toContain('North Not served: blocked by policy');
  await shows(page, '.details').toContain('Island Not served: the network has no path to it');
  await shows(page, '.tiles').toContain('≤ 0.0% proven within 5.0%');
  await client.patchSession('tv', { avoid: null, maxDelay: 1 });
  await client.patchTopology('diamond', { links: [{ from: 'East', to: 'South', delay: 2 }] });
  await client.addMember('tv', 'South');
  await page.locator('.details').getByRole('link', { name: 'South' }).click();
  await shows(page, '.inspector').toContain('Not served: blocked by delay');
});

test('options are edited with a preview, which commits only what was edited', async () => {
  const labels = { group: '232.1.1.1', note: ' two\nlines ' };
  const { url, client } = await serveDiamond({}, { labels, maxStretch: 3 });
  const page = await open(`${url}/#/sessions/tv`);
  await button(page, 'Options').click();
  expect(await page.getByLabel('Protected').isDisabled()).toBe(true);
  await page.getByRole('spinbutton', { name: 'Max stretch' }).fill('');
  expect(await page.getByLabel('Protected').isDisabled()).toBe(false);
  await page.getByLabel('Labels').fill('group=232.9.9.9\nnote= two\nlines ');
  await page.getByLabel('Avoid links').fill('midle');
  await button(page, 'Preview').click();
  await shows(page, 'dialog .error').toContain('midle');
  await page.getByLabel('Avoid links').fill('middle');
  await button(page, 'Preview').click();
  await shows(page, '.preview').toContain('Cost 10 → 14. Adds 2 edges, removes 1');
  expect((await client.getSession('tv')).version).toBe(0);
  await button(page, 'Commit').click();
  await shows(page, '.log').toContain('Options changed');
  const state = await client.getSession('tv');
  expect(state).toMatchObject({ cost: 14, avoid: { links: ['middle'] }, labels: { ...labels, group: '232.9.9.9' } });
  expect(state.maxStretch).toBeUndefined();

  await button(page, 'Options').click();
  await page.getByLabel('Avoid nodes').fill('North');
  await button(page, 'Preview').click();
  await shows(page, '.preview').toContain('Cuts off East');
  await client.addMember('tv', 'Island');
  await button(page, 'Commit anyway').click();
  await shows(page, '.details').toContain('East Not served: blocked by policy');
});

test('a form offers only what the algorithm takes, and turns its texts into a merge patch', () => {
  expect(fieldsOf('deletions-amortized', false)).toEqual(['labels']);
  expect(obstacleTo('bandwidth', {})).toBe('Needs a root');
  expect(obstacleTo('maxGap', { root: 'a', protected: 'true' })).toBe('Not with protected');
  expect(obstacleTo('maxChanges', { root: 'a', protected: 'true' })).toBeUndefined();
  const before = textsOf({ root: 'a', priority: 0, labels: { a: '1', b: 'x=y' }, avoid: { tags: ['red'] } });
  const after = { ...before, labels: 'b=x=y\n\nc = 3', 'avoid.tags': '', 'avoid.nodes': 'n', bandwidth: '2.5' };
  expect(patchBetween(before, after, fieldsOf('steady', true))).toEqual({
    bandwidth: 2.5,
    labels: { a: null, c: '3' },
    avoid: { tags: null, nodes: ['n'] },
  });
  expect(() => patchBetween({}, { labels: 'red' }, ['labels'])).toThrow('name=value');
});

test('the log has the time of each commit, past or live, and says what failed or returned', async () => {
  const { url, client } = await serveDiamond();
  await client.patchTopology('diamond', { links: [{ id: 'middle', up: false }] });
  const page = await open(`${url}/#/sessions/tv`, { timezoneId: 'UTC' });
  await shows(page, '.log').toContain('West – East failed');
  await client.patchTopology('diamond', { nodes: [{ id: 'North', up: false }] });
  const [first, second] = (await client.listDiffs('tv', { detail: true })).diffs.map(({ time }) => time?.slice(11, 19));
  await shows(page, '.log').toMatch(new RegExp(`${second} North failed .*${first} West – East failed`));
  await client.patchTopology('diamond', { links: [{ id: 'middle', up: true }] });
  await shows(page, '.log').toMatch(/West – East returned .* North failed .* West – East failed/);
});

test('a session that only takes deletions offers no way to join', async () => {
  const { url, client } = await serve();
  const members = [
    { id: 'a', at: [0, 0] },
    { id: 'b', at: [4, 4] },
  ];
  await client.createSession('paper', { metric: 'euclidean', algorithm: 'deletions-amortized', members });
  const page = await open(`${url}/#/sessions/paper`);
  await expect.poll(() => colourAt(page, 'tree')).toBe('tree');
  await page.locator('.picture').click({ position: { x: 250, y: 100 } });
  await button(page, 'Options').click();
  await shows(page, 'dialog label span').toBe('Root Labels, name=value');
  expect(await button(page, 'Add member').count()).toBe(0);
});
