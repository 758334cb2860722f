/** The service around the engines, over loopback: `npx tsx bench/service.ts --help`. Linux only. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { ispNetwork } from '../test/support/isp.js';
import { seeded } from '../test/support/random.js';
import { type Links, nodesOf } from './service/audience.js';
import { crowd } from './service/crowd.js';
import { failure } from './service/failure.js';
import { longWork } from './service/long-work.js';
import { memory } from './service/memory.js';
import { onAir } from './service/on-air.js';
import { salvos } from './service/salvos.js';
import { type Build, type Setting, STORES, THIS_BUILD } from './service/stage.js';
import { upgrade } from './service/upgrade.js';
import { watchers } from './service/watchers.js';
import { writeCost, writes } from './service/writes.js';

const PARTS: Record<string, [title: string, run: (links: Links, setting: Setting) => Promise<object[]>]> = {
  writes: ['Joins and leaves over 100 sessions of 30 members, from 32 connections', writes],
  'write-cost': ['The same, with and without a bandwidth, and beside the other build', writeCost],
  watchers: ['One session with 1,000 watchers', watchers],
  failure: ['The busiest link fails under 20,000 sessions of 30 members', failure],
  crowd: ['A link with 10 trees fails among more and more sessions; then all are watched', crowd],
  'on-air': ['Links fail and return under the streams of a full network, counted in members', onAir],
  salvos: ['Salvos, beside the same changes sent one after another', salvos],
  upgrade: ['Starts on 100,000 sessions of 30 members, which the other build has stored', upgrade],
  memory: ['10,000 sessions of 30 members, written in turn', memory],
  'long-work': ["Other sessions' writes, 200 a second, during long work", longWork],
};

const command = new Command('npx tsx bench/service.ts')
  .argument('[words...]', `parts (${Object.keys(PARTS).join(', ')}), and a WORKLOAD.json`)
  .option(
    '--against <folder>',
    'a built checkout, which write-cost, failure and crowd measure too, and upgrade starts from',
  )
  .addOption(new Option('--store <name>', 'only this one, in the parts that use several').choices(STORES))
  .option(
    '--scale <share>',
    'of the sessions in failure, crowd and upgrade, and of the rounds in write-cost',
    Number,
    1,
  )
  .parse();
const { against, store, scale } = command.opts();
const other: Build[] = against ? [['other', join(against, THIS_BUILD[1])]] : [];
const setting: Setting = { builds: [THIS_BUILD, ...other], stores: store ? [store] : STORES, scale };
const file = command.args.find((word) => word.endsWith('.json'));
const chosen = command.args.filter((word) => word !== file);
const unknown = chosen.find((word) => !Object.hasOwn(PARTS, word));
if (unknown) throw new Error(`There is no part "${unknown}". Choose from: ${Object.keys(PARTS).join(', ')}.`);

const links: Links = file ? JSON.parse(readFileSync(file, 'utf8')).links : ispNetwork(seeded(1), 600);
console.log(`The topology has ${nodesOf(links).length} nodes and ${links.length} links.`);
for (const [title, run] of (chosen.length > 0 ? chosen : Object.keys(PARTS)).map((part) => PARTS[part])) {
  console.log(`\n${title}`);
  console.table(await run(links, setting));
}
