import { describe, expect, test } from 'vitest';
import { read, refusal } from './support.js';

const one = (header: string, values: string, options = {}) =>
  read(`from,to,weight,${header}\na,b,1,${values}\n`, options);

describe('capacity and delay', () => {
  test.each([
    ['capacity', '100', 100, 'Mbit/s (assumed)'],
    ['Bandwidth (Gbit/s)', '2.5', 2500, 'Gbit/s'],
    ['bw_kbps', '1544', 1.544, 'kbit/s'],
    ['speed', '10G', 10_000, 'Gbit/s'],
    ['capacity', '5 MB/s', 40, 'MB/s'],
    ['capacity,capacity_unit', '40,Gbps', 40_000, 'Gbit/s'],
    ['LinkSpeed,LinkSpeedUnits', '155,M', 155, 'Mbit/s'],
    ['LinkSpeed,LinkSpeedUnits,LinkSpeedRaw', '1,G,1000000000.0', 1000, 'bit/s'],
  ])('%s of %s', (header, values, capacity, capacityUnit) => {
    expect(one(header, values)).toMatchObject({ links: [{ capacity }], sources: { capacityUnit }, warnings: [] });
  });

  test.each([
    ['delay', '1.5', 1.5],
    ['latency_us', '250', 0.25],
    ['One-way delay in seconds', '0.02', 20],
    ['delay', '700µs', 0.7],
  ])('%s of %s', (header, values, delay) => {
    expect(one(header, values, { weight: 'weight' })).toMatchObject({ links: [{ delay }], sources: { delay: header } });
  });

  test.each(['available_bandwidth', 'speed', 'rtt', 'delay_variation', 'color'])('%s is not guessed at', (header) => {
    expect(one(header, '5', { weight: 'weight' }).links).toEqual([{ from: 'a', to: 'b', weight: 1 }]);
  });

  test('the query chooses the attribute and its unit, or none', () => {
    expect(one('x,y', '5,7', { capacity: 'x', capacityUnit: 'Gbps', delay: 'y' }).links).toMatchObject([
      { capacity: 5000, delay: 7 },
    ]);
    expect(one('capacity', '5', { capacity: 'none' }).links[0].capacity).toBeUndefined();
    expect(read('a b 3 100\nb c 4 200\n', { capacity: '4' }).links[1]).toMatchObject({ weight: 4, capacity: 200 });
    expect(refusal('from,to,x\na,b,1\n', { delay: 'y' })).toMatch(/^invalid-option: .*"distance", "x"/);
    expect(refusal('from,to,bw\na,b,1\n', { capacityUnit: 'ms' })).toMatch(/^invalid-option: \?capacityUnit=/);
  });

  test('?delay=distance is 5 µs a km', () => {
    const map = 'graph { a [lat=0, lon=0]; b [lat=0, lon=1]; a -- b }';
    expect(read(map, { delay: 'distance', weight: 'hops' }).links[0].delay).toBeCloseTo(0.556, 3);
    expect(read('from,to,km\na,b,200\n', { delay: 'distance' }).links[0].delay).toBe(1);
    expect(refusal('a b\n', { delay: 'distance' })).toMatch(/^invalid-option: .*\?delay=distance/);
  });

  test.each(['fast', '-5', '1e200', '5 kg', '"1,234"'])(
    'a capacity of %s fails only when it was asked for',
    (value) => {
      expect(one('capacity', value)).toMatchObject({
        brief: ['a-b 1'],
        warned: expect.stringContaining('capacity cannot be read'),
      });
      expect(refusal(`from,to,capacity\na,b,${value}\n`, { capacity: 'capacity' })).toMatch(/-file: Line 2/);
    },
  );

  test('a doubtful guess is mentioned', () => {
    expect(one('capacity', '10000000000').warned).toContain('?capacityUnit=');
    expect(one('bw_mbps,bw_gbps', '1,2')).toMatchObject({
      sources: expect.not.objectContaining({ capacity: 'bw_mbps' }),
      warned: expect.stringContaining('?capacity='),
    });
  });

  test('any number of such columns is harmless', () => {
    const names = Array.from({ length: 200 }, (_, at) => `x${at}_unit`);
    expect(one(names.join(), names.join()).brief).toEqual(['a-b 1']);
  });

  test("RFC 8795's attributes", () => {
    const attributes = {
      'te-delay-metric': 2500,
      'max-link-bandwidth': { 'te-bandwidth': { generic: '0x1.dcd65p26' } },
      'administrative-group': '00:00:01:00',
      'te-srlgs': { value: [4, 5] },
    };
    const link = {
      source: { 'source-node': 'a' },
      destination: { 'dest-node': 'b' },
      'ietf-te-topology:te': { 'te-link-attributes': attributes },
    };
    expect(read(JSON.stringify({ 'network-id': 'n', link: [link] })).links).toMatchObject([
      { delay: 2.5, capacity: 1000, tags: ['bit8'], risks: ['4', '5'] },
    ]);
  });
});

test.each([
  'from,to,affinity,SRLG\na,b,red; dark blue,7 8\n',
  '{"links":[{"source":"a","target":"b","tags":["red","dark blue"],"risks":[7,8]}]}',
  'graph [ node [ id "a" ] node [ id "b" ] edge [ source "a" target "b" tags "red" tags "dark blue" srlg 7 srlg 8 ] ]',
  "a b {'tags': ['red', 'dark blue'], 'srlgs': [7, 8]}\n",
])('tags and risks: %j', (file) => {
  expect(read(file).links).toMatchObject([{ tags: ['red', 'dark blue'], risks: ['7', '8'] }]);
});

test('unequal directions give the worse value, unless ?directed=true', () => {
  const file = 'from,to,cost,delay,capacity\na,b,2,5,100\nb,a,3,5,10\n';
  const merged = read(file, { weight: 'cost' });
  expect(merged.links).toEqual([{ from: 'a', to: 'b', weight: 3, delay: 5, capacity: 10 }]);
  expect(merged.warned).toContain('?directed=true');
  expect(read(file, { weight: 'cost', directed: true })).toMatchObject({
    links: [{ weight: 2, delay: 5, capacity: 100, reverse: { weight: 3, capacity: 10 } }],
    warnings: [],
  });
});

test('our own form carries every field through', () => {
  const document = {
    nodes: [{ id: 'a', up: true, transit: false, tags: ['studio'] }],
    links: [{ from: 'a', to: 'b', up: true, delay: 1, capacity: 2, reverse: { weight: 3 }, tags: ['x'], risks: ['y'] }],
  };
  expect(read(JSON.stringify(document))).toMatchObject({ document, sources: { capacity: 'capacity', risks: 'risks' } });
});
