import { describe, expect, test } from 'vitest';
import { read, refusal } from './support.js';

const from = (value: unknown, options = {}) => read(JSON.stringify(value), options);

describe('our own form', () => {
  test('is read literally', () => {
    const links = [
      { id: 'e0', from: 1, to: 2 },
      { from: 2, to: 1, weight: 3 },
      { from: 2, to: 2 },
    ];
    expect(from({ links }).document).toEqual({ links });
    expect(refusal('{"links":[]}', { weight: 'hops' })).toMatch(/^invalid-option: .*literally/);
  });

  test.each([
    ['{"links":[{"from":"a","to":"b","wieght":2}]}', '"links[0].wieght" is not known'],
    ['{"links":[{"from":"a","to":"b","weight":null}]}', '"links[0].weight" must be'],
    ['{"links":[{"from":"a","target":"b"}]}', '"links[0].to" is required'],
    ['{"link":[{"from":"a","to":"b"}]}', '"link" is not known'],
    ['{"topology":"geant","links":[]}', '"topology" is not known'],
    ['{"nodes":[]}', '"links" is required'],
    ['[]', 'must be of type object'],
    ['null', 'must be of type object'],
  ])('%s names its fault', (body, complaint) => {
    expect(refusal(body)).toMatch(/^invalid-field/);
    expect(refusal(body)).toContain(complaint);
  });

  test.each(['{"links":[', '{links: []}', "{'links': []}", '{\n"links": [],\n}', '[1, 2', '// mine\n{"links":[]}'])(
    '%j is malformed',
    (body) => {
      expect(refusal(body)).toMatch(/^malformed-request: The body is not valid JSON/);
    },
  );
});

describe('node-link', () => {
  test('ends are ids, tuples, objects or positions', () => {
    const named = [{ name: 'a' }, { name: 'b' }];
    expect(from({ nodes: [{ id: 1 }, { id: 0 }], links: [{ source: 0, target: 1 }] }).brief).toEqual(['0-1 1']);
    expect(from({ nodes: named, links: [{ source: 1, target: 0 }] }).brief).toEqual(['b-a 1']);
    expect(from({ nodes: named, links: [{ source: named[0], target: named[1] }] }).brief).toEqual(['a-b 1']);
    expect(from({ edges: [{ source: [0, 0], target: [0, 1] }] }).brief).toEqual(['[0,0]-[0,1] 1']);
  });

  test('a bare list of links, with ports', () => {
    const { links } = from([{ 'src-switch': 'a', 'src-port': 1, 'dst-switch': 'b', 'dst-port': 2, latency: 7 }]);
    expect(links).toEqual([{ from: 'a', to: 'b', weight: 7, delay: 7, fromPort: '1', toPort: '2' }]);
  });

  test('faults are located by their path', () => {
    expect(refusal('{"edges":[{"source":1,"target":2},{"source":1}]}')).toMatch(/^unreadable-file: At edges\[1\]/);
    expect(refusal('{"links":[{"source":1,"target":18014398509481985}]}')).toContain('Put it in quotes');
    expect(from({ nodes: [{ id: 'a' }], links: [{ source: 'a', target: 'b' }] }).warned).toContain('only links name');
  });
});

test('NetJSON has its own cost, and places among its properties', () => {
  const graph = {
    type: 'NetworkGraph',
    nodes: [{ id: 'a', properties: { location: { lat: 1, lng: 2 } } }],
    links: [{ source: 'a', target: 'b', cost: 2, properties: { delay: 9 } }],
  };
  expect(from({ type: 'NetworkCollection', collection: [graph] })).toMatchObject({
    brief: ['a-b 2'],
    nodes: [{ id: 'a', lat: 1, lon: 2 }, { id: 'b' }],
  });
  expect(from(graph, { weight: 'delay' }).brief).toEqual(['a-b 9']);
});

describe('RFC 8345', () => {
  const link = (id: string, source: string, dest: string, more = {}) => ({
    'link-id': id,
    source: { 'source-node': source, 'source-tp': `${source}:1` },
    destination: { 'dest-node': dest, 'dest-tp': `${dest}:1` },
    ...more,
  });
  const flow = { 'topology-id': 'flow:1', link: [link('2', 'b', 'a'), link('1', 'a', 'b')] };

  test('ids and termination points are kept, in the one topology that has links', () => {
    const { links } = from({ 'network-topology': { topology: [{ 'topology-id': 'netconf' }, flow] } });
    expect(links).toEqual([{ id: '1', from: 'b', to: 'a', weight: 1, fromPort: 'b:1', toPort: 'a:1' }]);
  });

  test('augmentations give the metric and the state', () => {
    const te = { 'ietf-te-topology:te': { 'oper-status': 'down', 'te-link-attributes': { 'te-default-metric': 30 } } };
    const reading = from({ 'network-id': 'te', link: [link('x', 'a', 'b', te)] });
    expect(reading).toMatchObject({ weightSource: 'te-default-metric', links: [{ weight: 30, up: false }] });
  });

  test('two networks with links are ambiguous', () => {
    const both = JSON.stringify({ topology: [flow, { ...flow, 'topology-id': 'flow:2' }] });
    expect(refusal(both)).toMatch(/^ambiguous-file: .*"flow:1", "flow:2"/);
  });
});

test('ONOS: a link is down when either direction is inactive', () => {
  const [one, other] = [
    { device: 'of:1', port: '2' },
    { device: 'of:2', port: '3' },
  ];
  const links = [
    { src: one, dst: other, state: 'ACTIVE' },
    { src: other, dst: one, state: 'INACTIVE' },
  ];
  expect(from({ links }).links).toEqual([
    { from: 'of:1', to: 'of:2', weight: 1, fromPort: '2', toPort: '3', up: false },
  ]);
});

test('Ryu: datapaths and ports are kept as Ryu writes them', () => {
  const { links } = from([{ src: { dpid: '000a', port_no: '000b' }, dst: { dpid: '0002', port_no: '0001' } }]);
  expect(links).toEqual([{ from: '000a', to: '0002', weight: 1, fromPort: '000b', toPort: '0001' }]);
});

test('ONOS: a latency is in nanoseconds, also when it is written as a duration', () => {
  const link = (device: string, latency: string) => ({
    src: { device: 'a' },
    dst: { device },
    annotations: { latency },
  });
  expect(from({ links: [link('b', 'PT0.0025S'), link('c', '700')] }).brief).toEqual(['a-b 2500000', 'a-c 700']);
});

test("Python's NaN and Infinity are read, but not as a weight, nor in our own form", () => {
  const file = (fields: string) => `{"links": [{"source": "\\"NaN", "target": "b",\n${fields}}]}`;
  expect(read(file('"capacity": Infinity, "load": NaN, "cost": 2')).brief).toEqual(['"NaN-b 2']);
  expect(refusal(file('"cost": -Infinity'))).toMatch(/"-Infinity", which is not a number/);
  expect(refusal('{"links": [{"from": "a", "to": "b",\n"weight": NaN}]}')).toMatch(/^malformed-request: .*line 2/);
});
