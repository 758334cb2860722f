import { describe, expect, test } from 'vitest';
import { seeded } from '../support/random.js';
import { read, refusal } from './support.js';

const lldp = (...rows: string[]) =>
  `hostname,ifname,peerHostname,peerIfname\n${rows.map((row) => `${row.replaceAll(' ', ',')}\n`).join('')}`;
const netbox = (...rows: string[]) =>
  `side_a_device,side_a_type,side_a_name,side_b_device,side_b_type,side_b_name,length\n${rows.join('\n')}\n`;

/** Each cable from its lesser end, in order. */
const cables = (...request: Parameters<typeof read>) =>
  read(...request)
    .links.map(({ from, fromPort, to, toPort }) => [`${from}:${fromPort}`, `${to}:${toPort}`].sort().join(' '))
    .sort();

describe('subinterfaces', () => {
  test.each([
    [['oak Et1 ash Et4', 'oak Et1.20 ash Et4.20', 'ash Et4.30 oak Et1.30'], ['ash:Et4 oak:Et1']],
    [['oak ge-0/0/1.5 ash 1/1/2.5', 'oak ge-0/0/1.6 ash 1/1/2.6'], ['ash:1/1/2 oak:ge-0/0/1']],
    [['oak Et1.20 ash Et4', 'oak Et1.30 ash Et4'], ['ash:Et4 oak:Et1']],
    [
      ['oak Et1.20 ash Et4', 'oak Et1.30 yew Et4'],
      ['ash:Et4 oak:Et1', 'oak:Et1 yew:Et4'],
    ],
    [['oak Et1.20 ash Et4.20'], ['ash:Et4.20 oak:Et1.20']],
  ])('%j are %j', (rows, expected) => {
    expect(cables(lldp(...rows))).toEqual(expected);
  });

  test.each(['1.N', 'port1.N', 'port1.0.N', '10.0.0.N', 'et-0/0/0:N', 'Ethernet1/N'])(
    '%s is a port of its own',
    (name) => {
      const rows = ['1', '2'].map((number) => `oak ${name} ash ${name}`.replaceAll('N', number));
      expect(read(lldp(...rows))).toMatchObject({ links: { length: 2 }, warnings: [] });
    },
  );

  test("the cable has the port's state and capacity, and the risks of all", () => {
    const file = `Device,Port,Peer,Peer Port,enabled,capacity,srlg
oak,Et1.20,ash,Et4.20,false,100,duct
oak,Et1,ash,Et4,true,1000,bridge
`;
    expect(read(file).links).toMatchObject([{ up: true, capacity: 1000, risks: ['bridge', 'duct'] }]);
  });
});

describe('spellings', () => {
  test.each([
    ['Gi0/2', 'GigabitEthernet0/2'],
    ['GE0/0/2', 'GigabitEthernet0/0/2'],
    ['Ethernet1/2', 'Eth1/2'],
    ['swp2', 'SWP2'],
    ['ge-0/0/2', 'ge-0/0/2.0'],
  ])("the device's own %s is its neighbour's %s", (own, other) => {
    expect(cables(lldp(`oak ${own} ash e1`, `ash e1 oak ${other}`))).toEqual([`ash:e1 oak:${own}`]);
  });

  test.each([
    ['oak', 'oak.lab.example'],
    ['oak.lab.example', 'oak'],
    ['oak', 'OAK.lab.example.'],
    ['oak', 'oak(SN0042)'],
  ])("the device's own %s is its neighbour's %s, in all rows", (own, other) => {
    const file = lldp(`${own} Gi1 ash e1`, `ash e1 ${other} GigabitEthernet1`, `yew e1 ${other} Gi2`);
    expect(cables(file)).toEqual([`ash:e1 ${own}:Gi1`, `${own}:Gi2 yew:e1`]);
    expect(read(file).ids).toEqual([own, 'ash', 'yew']);
  });

  test('a slip in one row does not rename the device', () => {
    const rows = ['OAK e1 ash e1', 'ash e1 oak e1', 'oak e2 yew e1', 'yew e1 ｏａｋ e2'];
    expect(read(lldp(...rows)).ids.sort()).toEqual(['ash', 'oak', 'yew']);
  });

  test('a table with only local ports confirms names too', () => {
    expect(read('hostname,ifname,peerHostname\noak,e1,ash.lab\nash,e2,oak.lab\n').links).toEqual([
      { from: 'oak', fromPort: 'e1', to: 'ash', toPort: 'e2', weight: 1 },
    ]);
  });

  test.each([
    [['oak Gi1 ash e1', 'ash e1 oak Te1'], 2],
    [['oak Gi1 ash e1', 'ash e2 oak GigabitEthernet1'], 2],
    [['oak e1 ash e1', 'ash e2 oak.lab e2'], 3],
    [['oak.north e1 ash e1', 'ash e1 oak.south e1'], 3],
    [['10.0.0.1 e1 ash e1', 'ash e1 10.0.0.2 e1'], 3],
  ])('%j confirms nothing', (rows, nodes) => {
    expect(read(lldp(...rows))).toMatchObject({ ids: { length: nodes }, links: { length: 2 } });
  });

  test('a short name that fits two devices joins neither', () => {
    const { ids, warned } = read(lldp('oak.north e1 ash e1', 'ash e1 oak e1', 'oak.south e1 yew e1', 'yew e1 oak e1'));
    expect(ids).toEqual(['oak.north', 'ash', 'oak', 'oak.south', 'yew']);
    expect(warned).toContain('fit several devices');
  });
});

describe('management', () => {
  const fabric = ['oak swp1 ash swp1', 'ash swp2 yew swp1'];

  test.each(['mgmt0', 'Management1', 'Ma1', 'MgmtEth0/RP0/CPU0/0', 'fxp0', 'eth0', 'Gi0/0'])('a LAN on %s', (port) => {
    const file = lldp(...fabric, `oak ${port} ash ${port}`, `oak ${port} yew ${port}`, `oak ${port} pdu lan`);
    expect(read(file)).toMatchObject({ ids: ['oak', 'ash', 'yew'], links: { length: 2 } });
  });

  test('a management switch is no way between two devices', () => {
    expect(read(lldp(...fabric, 'oak mgmt0 oob e1', 'oob e2 yew mgmt0')).ids).toEqual(['oak', 'ash', 'yew']);
  });

  test.each([
    [['oak swp9 fir swp1', 'oak swp9 elm swp1']],
    [['fir eth0 oak swp8', 'fir eth0 ash swp8', 'fir eth1 yew swp8']],
    [['fir eth0 oak swp8']],
    [['camera mgmt oak swp8']],
  ])('%j are ordinary links', (rows) => {
    expect(read(lldp(...fabric, ...rows)).links).toHaveLength(2 + rows.length);
  });
});

describe('NetBox', () => {
  const data = 'oak,dcim.interface,e1,ash,dcim.interface,e1,3';
  const power = 'oak,dcim.powerport,A,strip,dcim.poweroutlet,1,';
  const console = 'ash,Console Port,A,term,Console Server Port,1,';
  const panel = 'ash,dcim.interface,e2,panel,dcim.frontport,1,2';

  test('power and console cables are no links, and their devices no nodes', () => {
    expect(read(netbox(power, data, console))).toMatchObject({ ids: ['oak', 'ash'], brief: ['oak-ash 3'] });
    const byName =
      'Device A,Termination A,Device B,Termination B,Type\noak,A,strip,1,Power\noak,Console,term,1,CAT6\noak,e1,ash,e1,CAT6\n';
    expect(read(byName).ids).toEqual(['oak', 'ash']);
  });

  test('the same in JSON', () => {
    const [header, ...rows] = netbox(power, data)
      .trim()
      .split('\n')
      .map((row) => row.split(','));
    const records = rows.map((row) => Object.fromEntries(header.map((key, column) => [key, row[column]])));
    expect(read(JSON.stringify(records)).ids).toEqual(['oak', 'ash']);
  });

  test('a file of nothing else is refused', () => {
    expect(refusal(netbox(power))).toMatch(/^unreadable-file: None of .*Power cables/);
  });

  test('a patch panel is refused by name', () => {
    expect(refusal(netbox(data, panel))).toMatch(/^unreadable-file: Line 3: .*"panel" ends on a patch panel/);
    expect(read(netbox(data, panel), { keep: 'panels' }).links).toHaveLength(2);
  });
});

describe('what was corrected', () => {
  const rows = [
    'oak Gi1 ash.lab GigabitEthernet1',
    'ash Gi1 oak.lab GigabitEthernet1',
    'oak Gi1.7 ash.lab Gi1.7',
    'ash Gi2 yew e1',
    'oak mgmt0 yew mgmt0',
    'oak psu1 strip out1',
    'oak console term tty1',
  ];

  test.each(['subinterfaces', 'spellings', 'management', 'power', 'console'])(
    'is named, and ?keep=%s keeps it',
    (keep) => {
      const [corrected, kept] = [read(lldp(...rows)), read(lldp(...rows), { keep })];
      expect(corrected.warned).toContain(`?keep=${keep} `);
      expect(kept.warned).not.toContain(`?keep=${keep} `);
      expect(kept.links.length).toBeGreaterThan(corrected.links.length);
    },
  );

  test('?keep= takes a list, or all, and nothing else', () => {
    expect(read(lldp(...rows), { keep: 'all' }).links).toHaveLength(rows.length);
    expect(read(lldp(...rows), { keep: 'power,console' }).links).toHaveLength(4);
    expect(refusal(lldp(...rows), { keep: 'racks' })).toMatch(/^invalid-option: .*subinterfaces/);
    expect(refusal('graph { a -- b }', { keep: 'all' })).toMatch(/^invalid-option: .*does not apply/);
  });

  test('does not depend on the order of the rows', () => {
    const random = seeded(5);
    for (let round = 0; round < 50; round++) {
      const left = [...rows];
      const shuffled = rows.map(() => left.splice(random.below(left.length), 1)[0]);
      expect(cables(lldp(...shuffled))).toEqual(['ash:Gi1 oak:Gi1', 'ash:Gi2 yew:e1']);
    }
  });
});
