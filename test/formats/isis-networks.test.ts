import { expect, test } from 'vitest';
import { type Random, seeded } from '../support/random.js';
import { read, refusal } from './support.js';

const ROUNDS = 400;
const systemId = (router: number) => `0000.0000.000${router}`;

/** A network with parallel cables, LANs of two and few different metrics, as FRR prints it once one router has died. */
function networkOf(random: Random) {
  const routers = Array.from({ length: 3 + random.below(7) }, (_, router) => router);
  const dead = random.below(2 * routers.length);
  const withdraws = random.below(2) === 0;
  const cables = [...routers.slice(1), ...routers.slice(1 + random.below(routers.length))].map((router, at) => ({
    ends: [router, random.below(router)],
    metrics: [10 + random.below(2), 10],
    subnet: `10.0.${at}.0/30`,
    lan: random.below(3) === 0 ? (at + 1).toString(16).padStart(2, '0') : undefined,
  }));
  const isAlive = ({ ends }: (typeof cables)[number]) => !ends.includes(dead);
  const header = (router: number, number: string) => `n${9 - router}.${number}-00 90 0x00000002 0x1a2b 1100 0/0/0`;
  const lsps = routers.flatMap((router) => {
    const own = cables.filter(({ ends }) => ends.includes(router));
    const advertised = own.filter((cable) => router === dead || isAlive(cable));
    const metric = ({ ends, metrics }: (typeof cables)[number]) => `(Metric: ${metrics[ends.indexOf(router)]})`;
    return [
      header(router, '00'),
      `Hostname: n${9 - router}`,
      ...advertised.map((cable) => {
        const far = cable.lan ? cable.ends[0] : cable.ends[1 - cable.ends.indexOf(router)];
        return `Extended Reachability: ${systemId(far)}.${cable.lan ?? '00'} ${metric(cable)}`;
      }),
      ...(withdraws ? advertised : own).map((cable) => `Extended IP Reachability: ${cable.subnet} ${metric(cable)}`),
      ...advertised.flatMap(({ ends, lan }) =>
        lan && ends[0] === router
          ? [header(router, lan), ...ends.map((end) => `Extended Reachability: ${systemId(end)}.00 (Metric: 0)`)]
          : [],
      ),
    ];
  });
  return {
    table: routers.map((router) => `2 ${systemId(router)} n${9 - router}\n`).join(''),
    database: `LSP ID PduLen\n${lsps.join('\n')}\n9 LSPs\n`,
    alive: cables.filter(isAlive).map(({ ends, metrics, subnet }) =>
      ends
        .map((end, at) => `n${9 - end} ${subnet} ${metrics[at]}`)
        .sort()
        .join(),
    ),
  };
}

const linksUp = (file: string) =>
  read(file, { directed: true }).links.flatMap(({ from, fromPort, to, toPort, weight, reverse, up }) =>
    up === false ? [] : [`${from} ${fromPort} ${weight}`, `${to} ${toPort} ${reverse?.weight ?? weight}`].sort().join(),
  );

test('the links that are up are the living cables, each with its own subnet and metrics', () => {
  const random = seeded(11);
  let unclear = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const { table, database, alive } = networkOf(random);
    expect(linksUp(table + database).sort(), database).toEqual(alive.sort());
    if (/^ambiguous-file: .*show isis hostname/.test(refusal(database))) unclear++;
    else expect(linksUp(database).sort(), database).toEqual(alive);
  }
  // Without the table of hostnames, a dead router may look just like a living one.
  expect(unclear).toBeLessThan(0.15 * ROUNDS);
});
