import { describe, expect, test } from 'vitest';
import { graphml, read, refusal } from './support.js';

const json = JSON.stringify;
const host = { transit: false, tags: ['x', 'y'] };
const values = { weight: 2, delay: 3, reverse: { weight: 5, capacity: 10 } };
const nodes = [{ id: 'a', ...host }, { id: 'b' }];

const GRAPHS = {
  YAML: 'nodes: [{id: a, transit: false, tags: [x, y]}, {id: b}]\nlinks: [{from: a, to: b, weight: 2, delay: 3, reverse: {weight: 5, capacity: 10}}]\n',
  'JSON with edges': json({ nodes, edges: [{ from: 'a', to: 'b', ...values }] }),
  NetJSON: json({
    type: 'NetworkGraph',
    nodes: [{ id: 'a', properties: host }, { id: 'b' }],
    links: [{ source: 'a', target: 'b', cost: 2, properties: { delay: 3, reverse: values.reverse } }],
  }),
  'RFC 8345': json({
    'network-id': 'n',
    node: [{ 'node-id': 'a', 'lab:transit': false, 'lab:tags': host.tags }, { 'node-id': 'b' }],
    link: [{ source: { 'source-node': 'a' }, destination: { 'dest-node': 'b' }, ...values }],
  }),
  DOT: 'graph { a [transit=false, tags="x,y"]; a -- b [weight=2, delay=3, reverse_weight=5, reverseCapacity=10] }',
  GML: 'graph [ node [ id "a" transit 0 tags "x" tags "y" ] node [ id "b" ] edge [ source "a" target "b" weight 2 delay 3 reverse [ weight 5 capacity 10 ] ] ]',
  GraphML: graphml(
    `<node id="a"><data key="transit">False</data><data key="tags">x;y</data></node><node id="b"/>
    <edge source="a" target="b"><data key="weight">2</data><data key="delay">3</data><data key="reverse">${json(values.reverse)}</data></edge>`,
  ),
  containerlab: `topology:\n  nodes:\n    a: {labels: {transit: false, tags: "x,y"}}\n    b:\n  links:\n    - endpoints: ["a:1", "b:1"]\n      vars: ${json(values)}\n`,
  P4: json({ switches: { a: host, b: {} }, links: [['a', 'b', values]] }),
};
const TABLES = {
  CSV: 'from,to,weight,delay,reverse.weight,capacity_reverse\na,b,2,3,5,10\n',
  'a list with dicts': "a b {'weight': 2, 'delay': 3, 'reverse': {'weight': 5, 'capacity': 10}}\n",
};

test.each(Object.entries(GRAPHS))("%s gives a node's transit and tags", (_, file) => {
  expect(read(file).nodes).toEqual(nodes);
});

test.each(Object.entries({ ...GRAPHS, ...TABLES }))("%s gives a link's weight, delay and reverse", (_, file) => {
  const { links, warnings } = read(file);
  expect(links).toMatchObject([{ from: 'a', to: 'b', ...values }]);
  expect([links[0].capacity, warnings]).toEqual([undefined, []]);
});

test('a transit that is neither true nor false is left out, with a warning', () => {
  const { nodes, warned } = read('graph { a [transit=Cogent]; b [transit=yes]; a -- b }');
  expect(nodes).toEqual([{ id: 'a' }, { id: 'b' }]);
  expect(warned).toMatch(/"transit" is neither.*"a"/);
});

describe('reverse', () => {
  const edges = (...list: object[]) => json({ edges: list.map((edge) => ({ from: 'a', to: 'b', ...edge })) });

  test('is not taken for the way there', () => {
    const reverse = { weight: 5, delay: 7 };
    expect(read(edges({ reverse })).links).toEqual([{ from: 'a', to: 'b', weight: 1, reverse }]);
  });

  test('stands in for a cost that would otherwise be missing', () => {
    expect(read(edges({ cost: 1 }, { to: 'c', reverse: { cost: 5 } })).brief).toEqual(['a-b 1', 'a-c 5']);
  });

  test('follows the attribute that the query chose', () => {
    const file = 'from,to,weight,km,reverse_weight,reverse_km\na,b,1,2,3,4\n';
    expect(read(file, { weight: 'km' }).links).toMatchObject([{ weight: 2, reverse: { weight: 4 } }]);
    expect(read(file, { weight: 'reverse_km' }).links).toEqual([{ from: 'a', to: 'b', weight: 4 }]);
    const hops = read(file, { weight: 'hops' });
    expect(hops.links).toEqual([{ from: 'a', to: 'b', weight: 1 }]);
    expect(hops.warned).toMatch(/not read: "reverse_weight", "reverse_km"/);
  });

  test('has the unit of the way there, unless it has its own', () => {
    const file = 'from,to,weight,delay_us,bw,reverse_weight,reverse_delay,reverse_bw\na,b,2 km,100,1G,500 m,300,2G\n';
    expect(read(file).links[0].reverse).toEqual({ weight: 0.5, delay: 0.3, capacity: 2000 });
  });

  test.each([-1, 'soon', '5 ms', 1e300])('of %j is left out, with a warning', (weight) => {
    const { links, warned } = read(edges({ weight: 2, reverse: { weight } }));
    expect(links).toEqual([{ from: 'a', to: 'b', weight: 2 }]);
    expect(warned).toMatch(/reverse weight cannot be read/);
  });

  test('makes one link with an opposite that agrees, and two with one that does not', () => {
    const there = { weight: 2, reverse: { weight: 5 } };
    const back = (weight: number) => ({ from: 'b', to: 'a', weight });
    expect(read(edges(there, back(5)))).toMatchObject({ links: [there], warnings: [] });
    expect(read(edges(back(5), there)).links).toEqual([{ ...back(5), reverse: { weight: 2 } }]);
    expect(read(edges(there, back(9))).links).toMatchObject([there, back(9)]);
  });
});

describe('an attribute called weight', () => {
  test.each(['weight', 'Weight'])('%s wins, and delay and capacity are what they are', (name) => {
    expect(read(`from,to,delay,${name},capacity\na,b,2,1,3\n`)).toMatchObject({
      weightSource: name,
      links: [{ weight: 1, delay: 2, capacity: 3 }],
      warnings: [],
    });
  });

  test('wins over another cost, which a warning names', () => {
    const { brief, warned } = read('from,to,cost,weight\na,b,2,1\n');
    expect(brief).toEqual(['a-b 1']);
    expect(warned).toMatch(/can name another: "cost"/);
  });

  test("does not win when it is empty, or over a format's own cost", () => {
    expect(refusal('from,to,weight,cost,delay\na,b,,1,2\n')).toMatch(/^ambiguous-file: .*"cost", "delay"/);
    const links = [{ source: 'a', target: 'b', cost: 2, weight: 1 }];
    expect(read(json({ type: 'NetworkGraph', links })).brief).toEqual(['a-b 2']);
  });
});

describe('up', () => {
  test.each([
    ['status\na,b,UP', true],
    ['state\na,b,active', true],
    ['up\na,b,1', true],
    ['status\na,b,1', undefined],
    ['status\na,b,connected', undefined],
    ['admin_status,oper_status\na,b,up,down', false],
    ['status\na,b,\nb,a,up', true],
    ['status\na,b,up\nb,a,down', false],
  ])('from,to,%j gives %s', (rest, up) => {
    expect(read(`from,to,${rest}\n`).links.map((link) => link.up)).toEqual([up]);
  });

  test('a GNS3 link is said to be up only if it has "suspend"', () => {
    const ends = [{ node_id: 'a' }, { node_id: 'b' }];
    const links = [false, undefined, true].map((suspend) => ({ nodes: ends, suspend }));
    expect(read(json({ topology: { nodes: ends, links } })).links.map(({ up }) => up)).toEqual([
      true,
      undefined,
      false,
    ]);
  });
});
