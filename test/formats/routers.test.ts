/**
 * The fixtures are what FRR 8.4 and 10.3 printed in one network, which ran IS-IS and OSPF at once. Router n has the
 * system ID 0000.0000.000n and the router ID 10.255.0.n, and cable n has the subnet 10.0.n.0.
 *
 *   oak(1) =1,2= ash(2) -3- yew(3) -4- north(4) -5, a LAN of two- oak
 *   yew -6- south(5)        LAN 7: north, south, fir(6)
 */
import { describe, expect, test } from 'vitest';
import { owned } from '../support/owned.js';
import { seeded } from '../support/random.js';
import { startService } from '../support/service.js';
import { fixture, read, refusal } from './support.js';

const DIRECTED = { directed: true };
const [NORTH, SOUTH] = ['backbone-router-north', 'backbone-router-south'];
const LAN = '10.0.7.0/24';

const documentOf = (file: string) => read(file, DIRECTED).document;
const isis = (state: string) => fixture(`isis-8.4-${state}.txt`);
const ospf = (state: string) => fixture(`ospf-8.4-${state}.json`);
const withoutTable = (file: string) => file.slice(file.search(/^(Area|\{)/m));
const rows = (file: string, options = {}) =>
  read(file, { ...DIRECTED, ...options }).links.map(
    ({ from, fromPort = '-', to, toPort = '-', weight, reverse, up }) =>
      `${from} ${fromPort} ${to} ${toPort} ${weight}/${reverse?.weight ?? weight}${up === false ? ' down' : ''}`,
  );
const idsOf = (file: string) => read(file).links.map(({ id }) => id);
const down = (file: string, options = {}) =>
  read(file, options).links.flatMap(({ id, up }) => (up === false ? id : []));

test('IS-IS gives hostnames, subnets as ports, and the metric of each direction', () => {
  expect(rows(isis('up'))).toEqual([
    `${LAN} - ${NORTH} ${LAN} 0/5`,
    `${LAN} - ${SOUTH} ${LAN} 0/6`,
    `${LAN} - fir ${LAN} 0/7`,
    'ash 10.0.1.0/30 oak 10.0.1.0/30 10/10',
    'ash 10.0.2.0/30 oak 10.0.2.0/30 25/15',
    'ash 10.0.3.0/30 yew 10.0.3.0/30 10/40',
    `${NORTH} 10.0.5.0/24 oak 10.0.5.0/24 20/30`,
    `${NORTH} 10.0.4.0/30 yew 10.0.4.0/30 12/12`,
    `${SOUTH} 10.0.6.0/30 yew 10.0.6.0/30 11/11`,
  ]);
  expect(read(isis('up'), { nodeId: 'id' }).ids).toContain('0000.0000.0001');
  expect(read(isis('up'), { nodeId: 'router-id' }).ids).toContain('10.255.0.1');
});

test('OSPF gives router IDs, addresses as ports, and the metric of each direction', () => {
  expect(rows(ospf('up'))).toEqual([
    `${LAN} - 10.255.0.4 10.0.7.4 0/5`,
    `${LAN} - 10.255.0.5 10.0.7.5 0/6`,
    `${LAN} - 10.255.0.6 10.0.7.6 0/7`,
    '10.255.0.1 10.0.1.1 10.255.0.2 10.0.1.2 10/10',
    '10.255.0.1 10.0.2.1 10.255.0.2 10.0.2.2 15/25',
    '10.255.0.1 10.0.5.2 10.255.0.4 10.0.5.1 30/20',
    '10.255.0.2 10.0.3.1 10.255.0.3 10.0.3.2 10/40',
    '10.255.0.3 10.0.4.1 10.255.0.4 10.0.4.2 12/12',
    '10.255.0.3 10.0.6.1 10.255.0.5 10.0.6.2 11/11',
  ]);
});

describe('the same network gives the same document', () => {
  test.each([
    ['with purged fragments and another designated router', isis('up'), isis('purges')],
    ['with two levels, narrow metrics, and LSPs that are only asked for', isis('up'), isis('levels')],
    ["in IS-IS's text and JSON", fixture('isis-10.3-te.txt'), fixture('isis-10.3-te.json')],
    ['in two OSPF areas, seen from another router', ospf('up'), ospf('areas')],
    ['pasted with no-break spaces', isis('up'), isis('up').replaceAll(' ', '\u00a0')],
    ['in both versions of FRR', ospf('up'), fixture('ospf-10.3-up.json')],
    [
      'between prompts',
      ospf('up'),
      `% a warning\n${ospf('up').replace('\n', '\noak# show ip ospf database network json\n')}oak#`,
    ],
  ])('%s', (_, one, other) => {
    expect(documentOf(other)).toEqual(documentOf(one));
  });

  test.each(['up', 'fragments', 'purges', 'drained', 'dead', 'levels', 'topologies'])(
    'without the table of hostnames: %s',
    (state) => {
      expect(documentOf(withoutTable(isis(state)))).toEqual(documentOf(isis(state)));
    },
  );

  test('in any order of LSPs and LSAs', () => {
    const random = seeded(3);
    const shuffle = <Item>(items: Item[]) => [...items].map(() => items.splice(random.below(items.length), 1)[0]);
    const text = isis('fragments').replaceAll(/backbone-route(?=\.00-00 +149)|backbone-router-north/g, 'north');
    const [head, body, count] = text.split(/(?<=ATT\/P\/OL\n)|(?= +\d+ LSPs)/);
    for (let round = 0; round < 20; round++) {
      const shuffled =
        head + shuffle(body.split(/(?<=\n\n)/)).join('') + count + text.slice(head.length + body.length + count.length);
      expect(documentOf(shuffled)).toEqual(documentOf(text));
      expect(documentOf(withoutTable(shuffled))).toEqual(documentOf(text));
      const lsas = JSON.parse(fixture('ospf-10.3-up.json'), (key, value) =>
        key === '0.0.0.0' ? shuffle(value) : value,
      );
      expect(documentOf(JSON.stringify(lsas))).toEqual(documentOf(ospf('up')));
    }
  });

  test('so the service makes no new version', async () => {
    const { http } = await owned(startService());
    const upload = async (file: string) => (await http.put('/v1/topologies/t?directed=true').send(file)).body.version;
    expect([await upload(isis('up')), await upload(isis('purges')), await upload(isis('dead'))]).toEqual([1, 1, 2]);
  });
});

describe('a dead router', () => {
  test.each([
    [isis, [`${LAN}~${NORTH}`, `${NORTH}~oak@10.0.5.0/24`, `${NORTH}~yew@10.0.4.0/30`]],
    [ospf, [`${LAN}~10.255.0.4`, '10.255.0.1~10.255.0.4@10.0.5.0/24', '10.255.0.3~10.255.0.4@10.0.4.0/30']],
  ])('has its links down, and every link keeps its id: %#', (protocol, links) => {
    expect(down(protocol('dead'))).toEqual(links);
    expect(read(protocol('dead')).warned).toMatch(/only one end advertises.*\?oneWay=up.*: 3 /);
    expect(idsOf(protocol('dead'))).toEqual(idsOf(protocol('up')));
    expect(down(protocol('dead'), { oneWay: 'up' })).toEqual([]);
  });

  test('keeps the ids of its links when its neighbours withdraw their subnets', () => {
    const withdrawn = isis('dead')
      .replace(/.*10\.0\.4\.0\/30.*\n/, '')
      .replace(/.*10\.0\.5\.0\/24.*\n/, '');
    expect(documentOf(withdrawn)).toEqual(documentOf(isis('dead')));
  });

  test('that withdrew its LSAs is gone', () => {
    expect(read(ospf('stopped')).ids).toEqual([1, 2, 3, 4, 5].map((router) => `10.255.0.${router}`));
  });

  test('whose first fragment is purged advertises nothing, and keeps its name', () => {
    const purged = isis('fragments').replace(/(?<=yew\.00-00.*)\d+(?= +0\/0\/0)/, '(59)');
    expect(down(purged)).toEqual(idsOf(purged).filter((id) => String(id).includes('yew')));
    expect(down(purged)).toHaveLength(3);
  });
});

describe('drain', () => {
  test.each([
    [isis, 'yew', 'ash~oak@10.0.2.0/30'],
    [ospf, '10.255.0.3', '10.255.0.1~10.255.0.2@10.0.2.0/30'],
  ])('comes from the overload bit and from max-metric, which is no weight: %#', (protocol, node, link) => {
    const { nodes, links } = read(protocol('drained'), DIRECTED);
    expect([...nodes, ...links].flatMap(({ id, drain }) => (drain ? id : []))).toEqual([node, link]);
    const changed = rows(protocol('drained')).filter((row) => !rows(protocol('up')).includes(row));
    expect(changed).toEqual([expect.stringMatching(/10\.0\.2\..* 15\/15$/)]);
  });

  test('is an attribute in other formats', () => {
    expect(read('graph { a [drain=true]; a -- b [drain=yes]; b -- c [drain=false] }').document).toEqual({
      nodes: [{ id: 'a', drain: true }, { id: 'b' }, { id: 'c' }],
      links: [
        { from: 'a', to: 'b', weight: 1, drain: true },
        { from: 'b', to: 'c', weight: 1 },
      ],
    });
  });
});

test.each([
  ['isis-10.3-te.txt', '10.0.1.2'],
  ['ospf-8.4-te.txt', '10.0.1.1'],
])('traffic engineering in %s gives the reservable bandwidth', (name, fromPort) => {
  const first = (options = {}) =>
    read(fixture(name), options).links.find(({ id }) => String(id).endsWith('@10.0.1.0/30'));
  expect(first()).toMatchObject({ fromPort, weight: 10, capacity: 1000, delay: 1.5, tags: ['bit0', 'bit2'] });
  expect(first({ capacity: 'max-link-bandwidth' })?.capacity).toBe(10_000);
});

describe('IS-IS', () => {
  test('reads the neighbours in all fragments, and one link for all topologies', () => {
    expect(idsOf(isis('fragments'))).toEqual(idsOf(isis('up')));
    expect(down(isis('fragments'))).toEqual([]);
    expect(idsOf(isis('topologies')).filter((id) => String(id).startsWith('ash~yew'))).toHaveLength(1);
  });

  test('tells routers with one hostname apart', () => {
    const alike = isis('dead').replace(/\b(oak|ash|yew|fir|backbone-route[\w-]*)/g, 'r');
    const bySystemId = (file: string) =>
      rows(file, { nodeId: 'id' })
        .map((row) => row.split(/[ /]/).sort().join())
        .sort();
    for (const file of [alike, withoutTable(alike)]) expect(bySystemId(file)).toEqual(bySystemId(isis('dead')));
    expect(read(alike).ids).toContain('r#0000.0000.0004');
  });

  const equalMetrics = isis('up').replace(/Metric: [12]5\)/g, 'Metric: 10)');

  test('does not guess which of two equal cables has lost its adjacency', () => {
    const between = (file: string) => rows(file).filter((row) => /^ash .* oak /.test(row));
    expect(between(equalMetrics)).toEqual([
      'ash 10.0.1.0/30 oak 10.0.1.0/30 10/10',
      'ash 10.0.2.0/30 oak 10.0.2.0/30 10/10',
    ]);
    const oneLost = equalMetrics.replace(/(.*Reachability: 0000.*\n)\1/g, '$1');
    expect(between(oneLost)).toEqual(['ash - oak - 10/10']);
    expect(read(oneLost).warned).toContain('left without a port');
    expect(between(oneLost.replace(/.*10\.0\.1\.0\/30.*\n/g, ''))).toEqual(['ash 10.0.2.0/30 oak 10.0.2.0/30 10/10']);
  });

  test('asks for the hostnames where nothing else shows which router is alive', () => {
    const unnumbered = isis('dead')
      .replace(/.*IP Reachability.*\n/g, '')
      .replace(/.*: 0000\.0000\.0004\.04.*\n/, '');
    expect(refusal(withoutTable(unnumbered).replace(/.*0000\.0000\.0005\.03.*\n/g, ''))).toMatch(
      /^ambiguous-file: .*show isis hostname/,
    );
    expect(read(unnumbered).ids).toContain(NORTH);
  });
});

describe("FRR's TE database", () => {
  const edge = (local: number, remote: number | undefined, metric: number, attributes: object = {}) => ({
    'local-vertex-id': local,
    'remote-vertex-id': remote,
    metric,
    'edge-attributes': attributes,
  });
  const ted = (...edges: object[]) =>
    JSON.stringify({ ted: { name: 'OSPF', vertices: [1, 2, 3].map((id) => ({ 'vertex-id': id })), edges } });

  test('has the one-way rule too', () => {
    const file = ted(edge(1, 2, 5), edge(2, 1, 5), edge(3, 2, 5));
    expect(rows(file)).toEqual(['1 - 2 - 5/5', '3 - 2 - 5/5 down']);
    expect(rows(file, { oneWay: 'up' })).toEqual(['1 - 2 - 5/5', '3 - 2 - 5/5']);
  });

  test('matches parallel edges by an address that either end gives', () => {
    const addresses = (local: string, remote?: string) => ({ 'local-address': local, 'remote-address': remote });
    const edges = [edge(1, 2, 1, addresses('a1', 'b1')), edge(1, 2, 2, addresses('a2', 'b2'))];
    const back = [edge(2, 1, 9, addresses('b1')), edge(2, 1, 3, addresses('b2'))];
    expect(rows(ted(...edges, ...back))).toEqual(['1 a1 2 b1 1/9', '1 a2 2 b2 2/3']);
  });

  test('gives the reservable bandwidth where there is one', () => {
    const whole = { 'max-link-bandwidth': 1.25e9 };
    const file = ted(edge(1, 2, 5, { ...whole, 'max-resv-link-bandwidth': 1.25e8 }), edge(2, 3, 5, whole));
    expect(read(file).links.map(({ capacity }) => capacity)).toEqual([1000, 10_000]);
  });

  test('drains a router at max-metric', () => {
    expect(read(ted(edge(1, 2, 65_535), edge(2, 1, 5))).nodes).toEqual([
      { id: '1', drain: true },
      { id: '2' },
      { id: '3' },
    ]);
  });

  test('is refused if no edge has a far end', () => {
    expect(refusal(ted(edge(1, undefined, 0)))).toMatch(/^unreadable-file: .*no link.*broadcast circuits/);
  });
});

const ospfText = fixture('ospf-8.4-te.txt');

test.each([
  ["8.4's JSON of IS-IS", fixture('isis-8.4.json'), /keeps only the last LSP.*show isis database detail'/],
  ['a list of LSPs', isis('up').replace(/^ {2}[A-Z].*\n/gm, ''), /without their contents/],
  ['the hostnames alone', isis('up').split('Area core')[0], /holds no LSP/],
  ['IS-IS cut short', isis('up').split('fir.00')[0], /cut short/],
  ['OSPF cut short', ospfText.slice(0, ospfText.indexOf('10.0.3.2')), /cut short/],
  ['a list of LSAs', '{"routerId": "1.1.1.1", "areas": {"0.0.0.0": {"routerLinkStates": []}}}', /no router LSA/],
  ['router LSAs alone', ospf('up').split('\n')[0], /no network LSAs.*database network json/],
  ['two VRFs', `VRF Name: red\n${ospfText}VRF Name: blue\n${ospfText}`, /several VRFs/],
  [
    'LANs with one router',
    isis('dead')
      .replace(/.*Reachability: 0000\.0000\.000\d\.0[03].*\n/g, '')
      .replaceAll('0001.04', '0004.05'),
    /no link: .*only LANs/,
  ],
])('%s is refused by its cause', (_, file, cause) => {
  expect(refusal(file)).toMatch(/^(unreadable|ambiguous)-file/);
  expect(refusal(file)).toMatch(cause);
});

test('?oneWay= is refused for other formats', () => {
  expect(refusal('from,to\na,b\n', { oneWay: 'up' })).toMatch(/^invalid-option: .*does not apply/);
});
