import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { Client } from '../../src/client/index.js';
import { owned } from '../support/owned.js';
import { startService } from '../support/service.js';
import { launchBrowser } from './browser.js';

/** The link from West to East runs through the very middle of the picture. Island has no link. */
export const DIAMOND = {
  nodes: [
    { id: 'West', lat: 0, lon: -10 },
    { id: 'East', lat: 0, lon: 10 },
    { id: 'North', lat: 6, lon: 0 },
    { id: 'South', lat: -6, lon: 0 },
    { id: 'Island', lat: -5, lon: 8 },
  ],
  links: [
    { id: 'middle', from: 'West', to: 'East', weight: 10 },
    { from: 'West', to: 'North', weight: 7 },
    { from: 'North', to: 'East', weight: 7 },
    { from: 'East', to: 'South', weight: 9 },
  ],
};

export async function serve(env: Record<string, string> = {}) {
  const service = await owned(startService({ LOG_LEVEL: 'silent', ...env }));
  return { ...service, client: new Client({ url: service.url, token: env.API_TOKENS }) };
}

/** A service with the session `tv`, from West to East. */
export async function serveDiamond(env: Record<string, string> = {}, options: object = {}) {
  const service = await serve(env);
  await service.client.putTopology('diamond', DIAMOND);
  await service.client.createSession('tv', { topology: 'diamond', root: 'West', members: ['East'], ...options });
  return service;
}

/** Opens pages. A script error, a breach of the content security policy or an outside request fails the test. */
export function useBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser.close());
  return async (url: string, options: BrowserContextOptions = {}) => {
    const page = await browser.newPage({ viewport: { width: 1280, height: 760 }, reducedMotion: 'reduce', ...options });
    const faults: string[] = [];
    page.on('pageerror', (error) => faults.push(`${error.stack}`));
    page.on('console', (message) => /Content Security Policy/i.test(message.text()) && faults.push(message.text()));
    page.on(
      'request',
      (request) => new URL(request.url()).origin !== new URL(url).origin && faults.push(request.url()),
    );
    onTestFinished(async () => {
      await page.close();
      expect(faults).toEqual([]);
    });
    await page.goto(url);
    return page;
  };
}

export const button = (page: Page, name: string) => page.getByRole('button', { name, exact: true });

export const shows = (page: Page, selector: string) =>
  expect.poll(async () => (await page.locator(selector).allInnerTexts()).join(' ').replace(/\s+/g, ' '), {
    interval: 20,
  });

/** Selects a node, which also brings it to the middle of the picture. */
export async function find(page: Page, name: string) {
  await page.getByRole('combobox', { name: 'Find a node' }).fill(name);
  await page.getByRole('option', { name }).first().waitFor();
  await page.keyboard.press('Enter');
  await page.locator('.inspector').waitFor();
}

/** The colour that a layer has at the middle of the picture, or some pixels right of it, as a name from the theme. */
export function colourAt(page: Page, layer: 'ground' | 'tree', right = 0) {
  return page
    .locator('.picture canvas')
    .nth(layer === 'tree' ? 1 : 0)
    .evaluate((canvas: HTMLCanvasElement, right) => {
      const context = canvas.getContext('2d') as CanvasRenderingContext2D;
      const [...pixel] = context.getImageData(canvas.width / 2 + right, canvas.height / 2, 1, 1).data;
      const hex = `#${pixel
        .slice(0, 3)
        .map((part) => part.toString(16).padStart(2, '0'))
        .join('')}`;
      const style = getComputedStyle(document.documentElement);
      const named = ['tree', 'root', 'bad', 'full', 'red', 'blue', 'text', 'stage', 'land'].find(
        (name) => style.getPropertyValue(`--${name}`) === hex,
      );
      return pixel[3] === 0 ? 'nothing' : (named ?? 'other');
    }, right);
}
