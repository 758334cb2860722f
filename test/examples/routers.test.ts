// The lab runs this controller on real routers. Here, scripts stand in for their programs, with FRR's real output.
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parseInterfaces } from '../../examples/routers/interfaces.js';
import { isGroup, parseRules, scriptOf } from '../../examples/routers/nftables.js';
import { owned, ownedFolder } from '../support/owned.js';
import { launch } from '../support/processes.js';
import { startService } from '../support/service.js';

const CONTROLLER = ['--import', 'tsx', 'examples/routers/main.ts'];
const HOSTILE = 'x" accept; flush ruleset; $(touch owned) #';

/** The cables of the fixtures, as `cable.host` in 10.0.0.0/16. Cable 7 is a LAN. */
const ADDRESSES = {
  1: ['1.1', '2.1', '5.2'],
  2: ['1.2', '2.2', '3.1'],
  3: ['3.2', '4.1', '6.1'],
  4: ['4.2', '5.1', '7.4'],
  5: ['6.2', '7.5'],
  6: ['7.6'],
};

const STAND_INS = `cd "$0"
vtysh() { echo ' Full/- '; echo 'show ip ospf database router json'; cat ../database; }
ip() { cat interfaces; }
nft() { if [ "$1" = list ]; then cat rules; elif [ -e refuses ]; then echo 'No room' >&2; false; else cat >new; mv new rules; fi; }
eval "$1"`;

const listed = (ifname, ifindex, local?, prefixlen?) => ({
  ifname,
  ifindex,
  addr_info: local ? [{ family: 'inet', local, prefixlen }] : [],
});

async function startNetwork(tags = true) {
  const { http, url } = await owned(startService());
  const folder = ownedFolder();
  const file = (router, name) => join(folder, `${router}`, name);
  const routers = {};
  for (const [router, addresses] of Object.entries(ADDRESSES)) {
    mkdirSync(file(router, ''));
    const cables = addresses.map((address, at) => listed(`e${address[0]}`, at + 2, `10.0.${address}`, 24));
    writeFileSync(file(router, 'interfaces'), `${JSON.stringify([listed('host', 1), ...cables])}\n`);
    writeFileSync(file(router, 'rules'), '');
    routers[`10.255.0.${router}`] = ['sh', '-c', STAND_INS, file(router, '')];
  }
  copyFileSync('test/formats/fixtures/ospf-8.4-up.json', join(folder, 'database'));
  writeFileSync(join(folder, 'network.json'), JSON.stringify({ topology: 'core', protocol: 'ospf', tags, routers }));
  const controller = launch(process.execPath, [...CONTROLLER, join(folder, 'network.json')], { STEINERD_URL: url });
  onTestFinished(async () => void (await controller.end()));
  await controller.printed(/watch-live/);
  const open = (name, group, router, options = {}) =>
    http
      .put(`/v1/sessions/${encodeURIComponent(name)}`)
      .send({
        topology: 'core',
        root: '10.255.0.1',
        rootPort: 'host',
        labels: { group },
        members: [{ id: `10.255.0.${router}`, port: 'host' }],
        ...options,
      })
      .expect(201);
  const rules = () =>
    Object.keys(ADDRESSES).flatMap((router) => parseRules(router, readFileSync(file(router, 'rules'), 'utf8')));
  const hops = () => rules().map((rule) => `${rule.node}: ${rule.in} > ${[...rule.out, ...rule.receivers]}`);
  return { http, controller, file, open, rules, hops };
}

test('a refused tree is reported and tried again, and the working one stays meanwhile', async () => {
  const { http, controller, file, open, rules, hops } = await startNetwork();
  await open('tv', '239.1.1.1', 3);
  await expect.poll(hops).toEqual(['1: host > e1', '2: e1 > e3', '3: e3 > host']);
  const working = rules();
  writeFileSync(file(4, 'refuses'), '');
  await http
    .patch('/v1/sessions/tv')
    .send({ avoid: { nodes: ['10.255.0.2'] } })
    .expect(200);
  await controller.printed(/(No room[\s\S]*){3}/);
  expect(rules()).toEqual(expect.arrayContaining(working));
  rmSync(file(4, 'refuses'));
  await expect.poll(hops).toEqual(['1: host > e5', '3: e4 > host', '4: e5 > e4']);
  await http.delete('/v1/sessions/tv?force=true');
  await expect.poll(hops).toEqual([]);
});

test("users' text reaches no script, and a bad session or receiver holds up no other", async () => {
  const { http, controller, file, open, hops } = await startNetwork();
  await open('bad-group', `239.1.1.2 ${HOSTILE}`, 2);
  await open('bad-source', '239.1.1.3', 2, { rootPort: HOSTILE });
  await open('tv', '239.1.1.1', 2);
  await open('same-group', '239.1.1.1', 4);
  await http.put(`/v1/sessions/tv/members/10.255.0.2/ports/${encodeURIComponent(HOSTILE)}`).expect(200);
  await controller.printed(/"bad-group".*not a routed IPv4 multicast address/);
  await controller.printed(/"bad-source".*has no interface/);
  await controller.printed(/"same-group".*another session/);
  await controller.printed(/"in-force".*"unknownPorts":\[\{/);
  expect(hops()).toEqual(['1: host > e1', '2: e1 > host']);
  for (const router of [1, 2]) {
    expect(readFileSync(file(router, 'rules'), 'utf8')).not.toContain('ruleset');
    expect(existsSync(file(router, 'owned'))).toBe(false);
  }
});

test('without tags, a LAN and protection are refused by name', async () => {
  const { controller, open, hops } = await startNetwork(false);
  await open('lan', '239.1.1.1', 6);
  await open('protected', '239.1.1.2', 2, { protected: true });
  await controller.printed(/the LAN 10.0.7.0\/24, which needs tags/);
  await controller.printed(/a protected session needs tags/);
  expect(hops()).toEqual([]);
});

test('a wrong configuration ends the controller with advice', async () => {
  const path = join(ownedFolder(), 'network.json');
  writeFileSync(path, JSON.stringify({ topology: 'core', protocol: 'ospf', routers: { oak: 'ssh oak' } }));
  const { exited, output } = launch(process.execPath, [...CONTROLLER, path], {
    STEINERD_URL: 'http://127.0.0.1:31399',
  });
  expect(await exited).toBe(1);
  expect(output()).toContain('["ssh", "oak"]');
});

test('a port names an interface by its name, address, subnet or index, and each gets one copy', () => {
  const interfaces = parseInterfaces(
    JSON.stringify([
      listed('in', 2, '192.168.7.6', 30),
      listed('a', 3, '10.0.1.1', 31),
      listed('b', 300),
      listed('c";', 5),
    ]),
  );
  const rule = { node: 'oak', group: '239.1.1.1', tree: 'first', tag: 4094, isRoot: false } as const;
  const ports = { in: '192.168.7.4/30', out: ['10.0.1.1', '0.0.1.44', 'c";'], receivers: ['a', 'in'] };
  const script = scriptOf([{ ...rule, ...ports }], interfaces, true);
  expect(script).toContain('ether saddr 02:01:01:01:ff:fe dup to "a"');
  expect(parseRules('oak', script)).toEqual([{ ...rule, in: 'in', out: ['a', 'b'], receivers: [] }]);
});

test("a group is a multicast address, and not one of the routing protocols' own", () => {
  expect(['224.0.1.1', '239.255.0.1', '224.0.0.5', '240.0.0.1', '10.0.0.1', '239.1.1.1\n'].filter(isGroup)).toEqual([
    '224.0.1.1',
    '239.255.0.1',
  ]);
});
