import { describe, expect, test } from 'vitest';
import { graphml, read, refusal } from './support.js';

const from = (value: unknown, options = {}) => read(JSON.stringify(value), options);
const cable = (start: string, fromPort: string, to: string, toPort: string) => ({
  from: start,
  fromPort,
  to,
  toPort,
  weight: 1,
});

describe('containerlab', () => {
  test('brief and extended links, anchors, and links that leave the lab', () => {
    const { ids, links, warned } = read(`---
name: grove
topology:
  nodes:
    no: &router {kind: linux}
    010: {<<: *router}
    spare:
  links:
    - endpoints: ["no:e1-1", 010:eth1]
    - type: veth
      endpoints:
        - {node: no, interface: e1-2}
        - {node: 010, interface: eth2}
    - endpoints: [no:e1-3, "host:tap0"]
    - type: macvlan
      endpoint: {node: no, interface: e1-4}
`);
    expect(ids).toEqual(['no', '010', 'spare']);
    expect(links).toEqual([cable('no', 'e1-1', '010', 'eth1'), cable('no', 'e1-2', '010', 'eth2')]);
    expect(warned).toContain('skipped: 2');
  });

  test('a lab without links', () => {
    expect(read('topology:\n  nodes:\n    a:\n      kind: linux\n  links:\n')).toMatchObject({ ids: ['a'], links: [] });
  });

  test('topology-data.json, old and new', () => {
    const ends = { a: { node: 'a', interface: 'e1' }, z: { node: 'b', interface: 'e2' } };
    for (const link of [ends, { endpoints: ends }]) {
      const lab = { clab: {}, nodes: { a: {}, b: {} }, links: [link, { endpoints: { a: ends.a } }] };
      expect(from(lab).links).toEqual([cable('a', 'e1', 'b', 'e2')]);
    }
  });

  test.each([
    [
      [
        { id: 0, shortname: 'a' },
        { id: 1, shortname: 'b' },
      ],
    ],
    [[{ id: 'a' }, { id: 'b' }]],
    [['a', 'b']],
  ])('topology-data.json with the nodes %j', (nodes) => {
    const links = [{ a: { node: 'a', interface: 'e1' }, z: { node: 'b', interface: 'e2' } }];
    expect(from({ clab: {}, nodes, links })).toMatchObject({ ids: ['a', 'b'], warnings: [] });
  });
});

describe('YAML', () => {
  const lab = (rest: string) => `topology:\n  nodes:\n    a: {kind: linux}\n${rest}`;
  const doubling = (write: (alias: string) => string) =>
    Array.from({ length: 40 }, (_, at) => `k${at + 1}: &k${at + 1} ${write(`*k${at}`)}\n`).join('');

  test.each([
    [lab(`k0: &k0 [x]\n${doubling((alias) => `[${alias}, ${alias}]`)}`), /^limit-exceeded: .*aliases/],
    [lab(`k0: &k0 {x: y}\n${doubling((alias) => `{<<: [${alias}, ${alias}]}`)}`), /^limit-exceeded: .*aliases/],
    [lab('k: &k [*k]\n'), /^limit-exceeded: .*aliases/],
    [lab(`k: &k x\nl: [${'*k, '.repeat(10_000)}]\n`), /^limit-exceeded: .*anchors and aliases/],
    [lab(`k: ${'['.repeat(100_000)}`), /^limit-exceeded: .*MAX_NESTING/],
    [lab('k: *nowhere\n'), /^unreadable-file: .*nowhere/],
    [lab('  links: [\n'), /^unreadable-file: Line \d: the YAML is not valid/],
    [lab('---\nother: lab\n'), /^unreadable-file: Line 4: a second YAML document/],
    [lab('{{- range $i := seq 1 4 }}\n    b{{$i}}:\n{{- end }}\n'), /^unreadable-file: The file is a template/],
  ])('is bounded, and its faults are named: %#', (file, expected) => {
    expect(refusal(file)).toMatch(expected);
  });

  test('a list of links is read as it is in JSON', () => {
    expect(read('links:\n  - from: a\n    to: b\n    cost: 2.5\n').brief).toEqual(['a-b 2.5']);
  });
});

describe('P4', () => {
  test("the tutorials' ports, latency and bandwidth; hosts do not forward", () => {
    const links = [
      ['h1', 's1-p1'],
      ['s1-p2', 's2-p3', '2ms', 0.5],
    ];
    expect(from({ hosts: { h1: {} }, switches: { s1: {}, s2: {} }, links }).document).toEqual({
      nodes: [{ id: 'h1', transit: false }, { id: 's1' }, { id: 's2' }],
      links: [
        { from: 'h1', to: 's1', toPort: '1', weight: 1 },
        { ...cable('s1', '2', 's2', '3'), delay: 2, capacity: 0.5 },
      ],
    });
  });

  test("P4-Utils' options and defaults", () => {
    const links = [
      ['s1', 's2', { weight: 5, port1: 7, port2: 8, bw: 20 }],
      ['s2', 's3'],
    ];
    expect(from({ topology: { default: { bw: 10 }, switches: ['s1', 's2', 's3'], links } }).links).toEqual([
      { ...cable('s1', '7', 's2', '8'), weight: 5, capacity: 20 },
      { from: 's2', to: 's3', weight: 1, capacity: 10 },
    ]);
  });

  test("p4app's targets, which list only hosts", () => {
    const target = (to: string) => ({ links: [['h1', to, 30]], hosts: { h1: {} } });
    expect(from({ targets: { mininet: {}, multiswitch: target('s1') } })).toMatchObject({
      links: [{ to: 's1', delay: 30 }],
      warnings: [],
    });
    expect(from({ targets: { one: target('s1'), two: target('s2') } }, { network: 'two' }).brief).toEqual(['h1-s2 1']);
  });
});

test('GNS3: nodes have their names, and a suspended link is down', () => {
  const nodes = [
    { node_id: 'u1', name: 'R1', label: { text: 'R1' } },
    { node_id: 'u2', name: 'R2' },
  ];
  const ends = nodes.map(({ node_id }, adapter_number) => ({ node_id, adapter_number, port_number: 3 }));
  const project = {
    topology: { nodes, links: [{ nodes: ends, suspend: true, filters: { delay: [12, 2] } }, { nodes: [] }] },
  };
  expect(from(project).links).toEqual([{ ...cable('R1', '0/3', 'R2', '1/3'), delay: 12, up: false }]);
  expect(from(project, { nodeId: 'id' }).ids).toEqual(['u1', 'u2']);
});

test('CML: interfaces have their labels, and conditioning counts while it is enabled', () => {
  const node = (id: string, label: string) =>
    `  - id: ${id}\n    label: ${label}\n    configuration: |-\n      graph [\n    interfaces:\n      - {id: i0, label: Gi0/${id}}\n`;
  const link = (enabled: boolean) =>
    `  - {n1: n0, i1: i0, n2: n1, i2: i${Number(!enabled)}, conditioning: {bandwidth: 2000, latency: 9, enabled: ${enabled}}}\n`;
  expect(read(`nodes:\n${node('n0', 'a')}${node('n1', 'b')}links:\n${link(true)}${link(false)}`).links).toEqual([
    { ...cable('a', 'Gi0/n0', 'b', 'Gi0/n1'), capacity: 2, delay: 9 },
    cable('a', 'Gi0/n0', 'b', 'i1'),
  ]);
});

test('Batfish: an edge each way is one cable, whatever the letter case of its hosts', () => {
  const end = (hostname: string, interfaceName: string) => ({ hostname, interfaceName });
  const edges = [
    { node1: end('A', 'e1'), node2: end('b', 'e2') },
    { node1: end('B', 'e2'), node2: end('a', 'e1') },
  ];
  expect(from({ edges }).links).toEqual([cable('A', 'e1', 'b', 'e2')]);
});

test('names that look alike are mentioned', () => {
  const edges = [{ node1: { hostname: 'oak' }, node2: { hostname: 'oak.' } }];
  expect(from({ edges }).warned).toContain('final dot');
  expect(read('oak,ash\nash,ｏａｋ\n').warned).toContain('width');
});

test('FRR: units, groups, dual-stack links, and an edge whose far end is unknown', () => {
  const edge = (local: number, remote: number | undefined, attributes: object) => ({
    'local-vertex-id': local,
    'remote-vertex-id': remote,
    metric: 10,
    'edge-attributes': { 'te-metric': 30, 'max-link-bandwidth': 1.25e9, delay: 1500, ...attributes },
  });
  const ted = {
    vertices: [
      { 'vertex-id': 1, name: 'a' },
      { 'vertex-id': 2, 'router-id': '192.0.2.2' },
    ],
    edges: [
      edge(1, 2, { 'local-address-v6': '2001:db8::1' }),
      edge(1, 2, { 'local-address': '10.0.0.1', 'remote-address': '10.0.0.2', 'admin-group': 5 }),
      edge(2, 1, { 'local-address': '10.0.0.2', srlgs: [{ srlg: 7 }, { srlg: 8 }] }),
      edge(2, undefined, {}),
    ],
  };
  const link = cable('a', '10.0.0.1', '192.0.2.2', '10.0.0.2');
  expect(from({ ted }).links).toEqual([
    { ...link, weight: 10, capacity: 10_000, delay: 1.5, tags: ['bit0', 'bit2'], risks: ['7', '8'] },
  ]);
  expect(from({ ted }, { weight: 'te-metric' }).brief).toEqual(['a-192.0.2.2 30']);
});

describe('SNDlib', () => {
  const native = `?SNDlib native format; type: network; version: 1.0
META (
  unit = MBITPERSEC
)
NODES (
  a ( 7.5 51 ) # west
  b (8.5 51)
)
LINKS (
  ab ( a b ) 155.00 0.00 0.00 12.00 ( 622 40 )
)
DEMANDS (
  d ( b a ) 1 3.00 UNLIMITED
)
`;
  const node = (id: string, x: number) => `<node id="${id}"><coordinates><x>${x}</x><y>51</y></coordinates></node>`;
  const xml = `<network xmlns="http://sndlib.zib.de/network"><networkStructure>
<nodes coordinatesType="geographical">${node('a', 7.5)}${node('b', 8.5)}</nodes>
<links><link id="ab"><source>a</source><target>b</target><setupCost>12</setupCost>
<preInstalledModule><capacity>155</capacity><cost>0</cost></preInstalledModule>
<additionalModules><addModule><capacity>622</capacity><cost>40</cost></addModule></additionalModules></link></links>
</networkStructure><demands><demand id="d"><source>b</source><target>a</target></demand></demands></network>`;

  test('both forms give the same network', () => {
    expect(read(native).document).toEqual({
      nodes: [
        { id: 'a', lat: 51, lon: 7.5 },
        { id: 'b', lat: 51, lon: 8.5 },
      ],
      links: [{ id: 'ab', from: 'a', to: 'b', weight: 12, capacity: 155 }],
    });
    expect(read(xml)).toEqual(read(native));
  });

  test('a cost of 0 throughout is none, and a drawing is no map', () => {
    expect(read(native.replace('12.00', '0')).weightSource).toBe('distance');
    expect(read(native.replace('12.00', '0').replace('7.5', '300')).weightSource).toBe('hops');
    expect(read(xml.replace('geographical', 'pixel')).nodes).toEqual([{ id: 'a' }, { id: 'b' }]);
  });

  test('a file that is cut short, or has only demands, is refused', () => {
    expect(refusal(native.slice(0, native.indexOf(')\nDEMANDS')))).toContain('never closed');
    expect(refusal(native.replace(/ {2}ab.*\n/, ''))).toContain('demand matrix');
  });
});

test('REPETITA: edges name nodes by position, in kbit/s and µs', () => {
  const file =
    'NODES 2\nlabel x y\n1_a 7.5 51\n0_b 8.5 51\n\nEDGES 2\nlabel src dest weight bw delay\ne0 0 1 10 2500000 350\ne1 1 0 10 2500000 350\n';
  expect(read(file)).toMatchObject({
    nodes: [{ id: '1_a', lon: 7.5 }, { id: '0_b' }],
    links: [{ from: '1_a', to: '0_b', weight: 10, capacity: 2500, delay: 0.35 }],
  });
  expect(refusal(file.replace('EDGES 2', 'EDGES 4'))).toContain('cut short');
  expect(refusal(file.replace('e1 1 0', 'e1 2 0'))).toMatch(/Line 9: there is no node "2"/);
});

describe('other ways to name a node', () => {
  test('edges with from and to', () => {
    expect(from({ nodes: [{ id: 1 }, { id: 2 }], edges: [{ from: 1, to: 2, weight: 3, arrows: 'to' }] }).brief).toEqual(
      ['1-2 3'],
    );
  });

  test("NetJSON's local addresses", () => {
    const nodes = [{ id: 'a', local_addresses: ['a1', 'b'] }, { id: 'b' }];
    expect(from({ type: 'NetworkGraph', nodes, links: [{ source: 'a1', target: 'b', cost: 2 }] })).toMatchObject({
      ids: ['a', 'b'],
      brief: ['a-b 2'],
    });
  });

  test("RFC 8345's paths, and an access link with one end", () => {
    const path = (id: string) => `/nw:networks/nw:network[nw:network-id='n']/nw:node[nw:node-id='${id}']`;
    const source = { 'source-node': path('a'), 'source-tp': `${path('a')}/nt:termination-point[nt:tp-id='1/2']` };
    const link = [{ source }, { source, destination: { 'dest-node': path('b'), 'dest-tp': '3' } }];
    expect(from({ 'network-id': 'n', node: [{ 'node-id': 'a' }, { 'node-id': 'b' }], link })).toMatchObject({
      links: [cable('a', '1/2', 'b', '3')],
      warnings: ['Links with only one end in the network, skipped: 1 (link[0]).'],
    });
  });
});

describe.each([
  [
    'RFC 8345',
    JSON.stringify({
      network: ['x', 'y'].map((id) => ({
        'network-id': id,
        link: [{ source: { 'source-node': 'a' }, destination: { 'dest-node': id } }],
      })),
    }),
  ],
  [
    'NetJSON',
    JSON.stringify({
      type: 'NetworkCollection',
      collection: ['x', 'y'].map((label) => ({ type: 'NetworkGraph', label, links: [{ source: 'a', target: label }] })),
    }),
  ],
  ['GraphML', graphml('<node id="a"/></graph><graph id="y"><node id="a"/><node id="y"/><edge source="a" target="y"/>')],
])('several networks in %s', (_, file) => {
  test('are chosen from by name or number', () => {
    expect(refusal(file)).toMatch(/^ambiguous-file: .*\?network=/);
    expect(read(file, { network: 'y' }).brief).toEqual(['a-y 1']);
    expect(read(file, { network: '2' }).brief).toEqual(['a-y 1']);
    expect(refusal(file, { network: 'z' })).toMatch(/^invalid-option: .*"y"/);
  });
});
