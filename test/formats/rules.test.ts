import { describe, expect, test } from 'vitest';
import { read, refusal } from './support.js';

const gml = (nodes: string[], edges: string[], flags = '') =>
  `graph [ ${flags}\n${nodes.map((fields, id) => `node [ id ${id} ${fields} ]\n`).join('')}${edges
    .map((edge) => `edge [ ${edge.replace(/^(\d) (\d)/, 'source $1 target $2')} ]\n`)
    .join('')}]\n`;
const at = (lat: number, lon: number) => `Latitude ${lat} Longitude ${lon}`;
const DEGREE_KM = 111.195;

describe('weights', () => {
  test.each(['weight', 'Cost', 'igp_metric', 'Length (km)', 'linkDelay', 'latency_ms', 'dist', 'Länge'])(
    '%s is a cost',
    (name) => {
      expect(read(`from,to,capacity,${name}\na,b,100,7\n`)).toMatchObject({ weightSource: name, brief: ['a-b 7'] });
    },
  );

  test.each(['capacity', 'Bandwidth', 'LinkSpeed', 'queue_length'])('%s is not', (name) => {
    expect(read(`from,to,${name}\na,b,100\n`)).toMatchObject({ weightSource: 'hops', brief: ['a-b 1'] });
  });

  test('two candidates are refused by name, until one is chosen', () => {
    const file = 'from,to,Length,Cost,distance\na,b,3,4,\n';
    expect(refusal(file)).toMatch(/^ambiguous-file: .*"Length", "Cost"\./);
    expect(read(file, { weight: 'cost' })).toMatchObject({ weightSource: 'Cost', brief: ['a-b 4'] });
    expect(read(file, { weight: 'hops' }).brief).toEqual(['a-b 1']);
    expect(refusal(file, { weight: 'delay' })).toMatch(/^invalid-option: .*"Length", "Cost"/);
    expect(refusal('from,to,cost,cost\na,b,1,2\n')).toMatch(/^ambiguous-file/);
  });

  test('any attribute can be named, and one that is passed over is mentioned', () => {
    const file = gml(['', ''], ['0 1 value 9']);
    expect(read(file)).toMatchObject({ weightSource: 'hops', warned: expect.stringContaining('"value"') });
    expect(read(file, { weight: 'value' }).brief).toEqual(['0-1 9']);
    expect(read('from,to,cost,distance\na,b,1,2\n', { weight: 'distance' }).brief).toEqual(['a-b 2']);
  });

  test('distance is the default only when every node has coordinates', () => {
    const whole = read(gml([at(0, 0), at(0, 1), at(0, 1)], ['0 1', '1 2']));
    expect(whole.weightSource).toBe('distance');
    expect(whole.links.map(({ weight }) => weight)).toEqual([expect.closeTo(DEGREE_KM, 2), 0]);
    expect(read(gml([at(0, 0), ''], ['0 1'])).weightSource).toBe('hops');
    expect(refusal(gml(['', ''], ['0 1']), { weight: 'distance' })).toMatch(/^invalid-option: No node has coord/);
  });

  test('a node without coordinates is placed from its neighbours, across the date line too', () => {
    const file = gml([at(0, 179), '', at(0, -179), '', '', ''], ['0 1', '1 2', '1 3', '4 5']);
    const { links, nodes, warned } = read(file, { weight: 'distance' });
    expect(Math.abs(nodes[1].lon as number)).toBe(180);
    expect(links.map(({ weight }) => Math.round(weight as number))).toEqual([111, 111, 0, 74]);
    expect(warned).toMatch(/placed from their neighbours: 2 .*\n.*mean length of the others: 1/);
  });

  test('impossible coordinates are ignored, with a warning', () => {
    const { nodes, warned } = read(gml([at(95, 0), 'Latitude 3', 'lat NaN lon NaN'], ['0 1']));
    expect(nodes).toEqual([{ id: '0' }, { id: '1' }, { id: '2' }]);
    expect(warned).toContain('were ignored: 2');
  });

  test('a missing weight is 1 only where that is the custom', () => {
    expect(read(gml(['', '', ''], ['0 1 weight 5', '1 2']))).toMatchObject({
      brief: ['0-1 5', '1-2 1'],
      warned: expect.stringContaining('given weight 1: 1'),
    });
    expect(refusal(gml(['', '', ''], ['0 1 delay 5', '1 2']))).toMatch(/^unreadable-file: Line 6: .*no "delay"/);
    expect(refusal('from,to,weight\na,b,5\nb,c,\n')).toMatch(/^unreadable-file: Line 3: .*no "weight"/);
    expect(read(gml(['', '', ''], ['0 1 delay 5', '1 2', '0 2'])).warned).toContain('Only 1 of 3 links have "delay"');
  });

  test.each(['-1', 'NaN', 'inf', '1e200', '0x10', 'about 3', '1.2.3'])('a weight of %s is refused', (weight) => {
    expect(refusal(`from,to,cost\na,b,1\nb,c,${weight}\n`)).toMatch(/^unreadable-file: Line 3: "cost" is/);
  });

  test('a unit is dropped when all links share it', () => {
    expect(read('from,to,delay\na,b,5ms\nb,c,0.5 ms\n').brief).toEqual(['a-b 5', 'b-c 0.5']);
    expect(refusal('from,to,delay\na,b,5ms\nb,c,1km\n')).toMatch(/Line 3: .*another unit/);
  });
});

describe('directions', () => {
  test('two directions are one link, of the larger weight', () => {
    expect(read('a b 2\nb a 2\n')).toMatchObject({ brief: ['a-b 2'], warnings: [] });
    expect(read('a b 2\nb a 3\n')).toMatchObject({ brief: ['a-b 3'], warned: expect.stringContaining('unequal') });
  });

  test('parallel links stay, and pair with their equals', () => {
    expect(read('a b 2\na b 2\n').brief).toEqual(['a-b 2', 'a-b 2']);
    expect(read('a b 5\na b 1\nb a 1\nb a 9\nb a 5\n')).toMatchObject({
      brief: ['a-b 5', 'a-b 1', 'b-a 9'],
      warnings: [],
    });
  });

  test('ports tell parallel links apart, and complete each other', () => {
    const table = (...rows: string[]) => read(`src,src_port,dst,dst_port\n${rows.join('\n')}\n`).links;
    expect(table('a,1,b,2', 'b,4,a,3')).toHaveLength(2);
    expect(table('a,1,b,2', 'a,3,b,4', 'b,4,a,3', 'b,2,a,1').map(({ fromPort }) => fromPort)).toEqual(['1', '3']);
    expect(table('a,1,b,', 'b,2,a,')).toEqual([{ from: 'a', to: 'b', weight: 1, fromPort: '1', toPort: '2' }]);
  });

  test('an undirected file can say that opposite links are parallel', () => {
    expect(read(gml(['', ''], ['0 1', '1 0'], 'multigraph 1')).links).toHaveLength(2);
    expect(read(gml(['', ''], ['0 1 id "main"', '1 0 id "spare"'])).links).toHaveLength(2);
    expect(read(gml(['', ''], ['0 1', '1 0'], 'multigraph 1 directed 1')).links).toHaveLength(1);
  });

  test('self-loops are dropped with one warning, and their nodes kept', () => {
    expect(read(`a b\n${'c c\n'.repeat(5000)}`)).toMatchObject({
      ids: ['a', 'b', 'c'],
      warnings: ['Self-loops dropped: 5000 (first: "c" to "c", line 2).'],
    });
  });
});

describe('ids', () => {
  test('labels become ids, and duplicates keep their label', () => {
    const file = gml(['label "X"', 'label "X"', 'label "X#0"', '', 'label "3"', 'label "Y" Country "NO"'], ['0 5']);
    const { ids, nodes, brief, warned } = read(file, { nodeId: 'label' });
    expect(ids).toEqual(['X#0#2', 'X#1', 'X#0', '3#3', '3#4', 'Y']);
    expect(nodes[1].label).toBe('X');
    expect(brief).toEqual(['X#0#2-Y 1']);
    expect(warned).toMatch(/duplicate label.*: 4/);
    expect(read(file, { nodeId: 'country' }).ids.at(-1)).toBe('NO');
    expect(refusal(file, { nodeId: 'city' })).toMatch(/^invalid-option: .*"Country"/);
  });

  test.each([
    ['e7 e90', [undefined, undefined]],
    ['0 1', [undefined, undefined]],
    ['L1 L2', [undefined, undefined]],
    ['dup dup', [undefined, undefined]],
    ['4711 9020', ['4711', '9020']],
    ['north south', ['north', 'south']],
  ])('link ids %s become %j', (given, expected) => {
    const [one, other] = given.split(' ');
    expect(read(`id,from,to\n${one},a,b\n${other},b,c\n`).links.map(({ id }) => id)).toEqual(expected);
  });

  test('names are only text', () => {
    expect(read('{a} __proto__\nconstructor <b>\n').ids).toEqual(['{a}', '__proto__', 'constructor', '<b>']);
    expect(read('from,to,__proto__\n007,7,3\n', { weight: '__proto__' }).brief).toEqual(['007-7 3']);
    expect(refusal(`a b\nb ${'x'.repeat(1025)}\n`)).toMatch(/Line 2: .*longer than 1024/);
  });

  test('a state marks a link or node as down, and a place name does not', () => {
    const { nodes, links } = read(gml(['State "NO"', 'up 0'], ['0 1 status "down"', '0 1 status 0']));
    expect([...nodes, ...links].map(({ up }) => up)).toEqual([undefined, false, false, undefined]);
  });
});
