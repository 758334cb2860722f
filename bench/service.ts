/** The service around the engines, over loopback: `npx tsx bench/service.ts [PART...] [WORKLOAD.json]`. Linux only. */
import { readFileSync } from 'node:fs';
import { ispNetwork } from '../test/support/isp.js';
import { seeded } from '../test/support/random.js';
import { type Links, nodesOf } from './service/audience.js';
import { failure } from './service/failure.js';
import { longWork } from './service/long-work.js';
import { memory } from './service/memory.js';
import { watchers } from './service/watchers.js';
import { writes } from './service/writes.js';

const PARTS: Record<string, [title: string, run: (links: Links) => Promise<object[]>]> = {
  writes: ['Joins and leaves over 100 sessions of 30 members, from 32 connections', writes],
  watchers: ['One session with 1,000 watchers', watchers],
  failure: ['The busiest link fails under 1,000 sessions of 30 members', failure],
  memory: ['10,000 sessions of 30 members, written in turn', memory],
  'long-work': ["Other sessions' writes, 200 a second, during long work", longWork],
};

const words = process.argv.slice(2);
const file = words.find((word) => word.endsWith('.json'));
const chosen = words.filter((word) => word !== file);
const unknown = chosen.find((word) => !Object.hasOwn(PARTS, word));
if (unknown) throw new Error(`There is no part "${unknown}". Choose from: ${Object.keys(PARTS).join(', ')}.`);

const links: Links = file ? JSON.parse(readFileSync(file, 'utf8')).links : ispNetwork(seeded(1), 600);
console.log(`The topology has ${nodesOf(links).length} nodes and ${links.length} links.`);
for (const [title, run] of (chosen.length > 0 ? chosen : Object.keys(PARTS)).map((part) => PARTS[part])) {
  console.log(`\n${title}`);
  console.table(await run(links));
}
