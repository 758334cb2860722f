import { parse } from 'csv-parse/sync';
import { SaxesParser } from 'saxes';
import { describe, expect, test } from 'vitest';
import { exportTree, type Vertex } from '../../src/formats/export/index.js';
import type { ExportFormat } from '../../src/protocol/sessions.js';
import { read } from './support.js';

const NAMES = [
  'a/b ü',
  '<b>&amp;',
  'say "hi"',
  'back\\',
  '=1+1',
  "'=x",
  '-5',
  '#1',
  'a,b;c',
  'two\nlines',
  ' padded ',
  'node',
  '__proto__',
  '😀',
];

function path(ids: string[], more = {}) {
  const edges = ids.slice(1).map((to, at) => ({ from: ids[at], to, weight: at + 0.25 }));
  return {
    name: '"tv" <1>',
    version: 1,
    cursor: 'c',
    cost: 1,
    root: ids[0],
    members: ids,
    relays: [],
    unreachable: [],
    edges,
    ...more,
  };
}

const write = (format: ExportFormat, state: object, vertices: [string, Vertex][] = []) =>
  exportTree(format, state as never, new Map(vertices)).body;

/** The elements of a well-formed document. */
function elements(xml: string, name: string) {
  const found: Record<string, string>[] = [];
  const parser = new SaxesParser();
  parser.on('opentag', (tag) => void (tag.name === name && found.push(tag.attributes)));
  parser.write(xml).close();
  return found;
}

describe.each(['dot', 'graphml', 'csv'] as const)('%s', (format) => {
  test.each([NAMES[0], undefined])('reads back with root %j', (root) => {
    const edges = path(NAMES).edges.map((edge, at) => ({
      ...edge,
      weight: [0, 1e-7, 1.234, 1e21][at % 4],
      link: `(${edge.from}~${edge.to})`,
      fromPort: 'n',
      toPort: '@eth"0',
    }));
    const reading = read(write(format, path(NAMES, { root, edges })));
    expect(reading).toMatchObject({ format, ids: NAMES, warnings: [] });
    expect(reading.links).toEqual(edges.map(({ link, ...edge }) => ({ ...edge, id: link })));
  });

  test('spells out characters that cannot be written', () => {
    expect(read(write(format, path(['a\0', 'a\ud800\uffff']))).ids).toEqual(['a\\u0000', 'a\\ud800\\uffff']);
  });
});

test.each(['dot', 'graphml'] as const)('%s keeps labels, places and unreachable members', (format) => {
  const vertex = { label: 'R&amp;D \\n "1"', lat: -1.5, lon: 2 };
  const file = write(format, path(['a', 'b'], { members: ['a', 'b', 'far'], unreachable: ['far'] }), [['a', vertex]]);
  expect(read(file).nodes).toEqual([{ id: 'a', ...vertex }, { id: 'b' }, { id: 'far' }]);
});

test('no cell of a CSV is a formula', () => {
  const rows: string[][] = parse(write('csv', path(['=a', '+b', '-c', '@d', '\te', ' =f'])));
  expect(rows.slice(1).map((row) => row[1])).toEqual(["'+b", "'-c", "'@d", "'\te", "' =f"]);
  expect(rows[1][0]).toBe("'=a");
});

describe('GeoJSON', () => {
  const geometries = (state: object, vertices: [string, Vertex][]) =>
    JSON.parse(write('geojson', state, vertices)).features.map(({ geometry }) => geometry?.coordinates ?? null);

  test('needs coordinates on the earth', () => {
    expect(() => write('geojson', path(['a', 'b']), [['a', { at: [1, 2] }]])).toThrow(
      expect.objectContaining({ code: 'no-coordinates' }),
    );
  });

  test('follows a tunnel, and keeps what has no place without a geometry', () => {
    const state = path(['a', 'b', 'c']);
    Object.assign(state.edges[0], { path: ['a', 'via', 'unknown', 'b'] });
    const places = ['a', 'via', 'b'].map((id, lon): [string, Vertex] => [id, { lat: 9, lon }]);
    expect(JSON.stringify(geometries(state, places))).toBe('[[0,9],[2,9],null,[[0,9],[1,9],[2,9]],null]');
  });

  test('cuts a line at the date line', () => {
    const line = geometries(path(['a', 'b']), [
      ['a', { lat: 0, lon: 170 }],
      ['b', { lat: 30, lon: 200 }],
    ]).at(-1);
    expect(JSON.stringify(line)).toBe('[[[170,0],[180,10]],[[-180,10],[-160,30]]]');
  });
});

describe('SVG', () => {
  /** The centres of the vertices, in the order of the members. The legend comes before them. */
  const centres = (state: { members: string[] }, vertices: [string, Vertex][] = []) => {
    const svg = write('svg', state, vertices);
    expect(svg).not.toMatch(/NaN|Infinity|undefined/);
    const circles = elements(svg, 'circle').slice(-state.members.length).reverse();
    return circles.map(({ cx, cy }) => [Number(cx), Number(cy)]);
  };

  test('is well-formed whatever the names, and when empty', () => {
    const svg = write('svg', path([...NAMES, '</text><script/>', '\0\ud800']));
    expect(elements(svg, 'path')).toHaveLength(NAMES.length + 1);
    expect(elements(svg, 'script')).toEqual([]);
    expect(elements(write('svg', path([])), 'svg')).toHaveLength(1);
  });

  test('puts north up and east right, across the Pacific, and a vertex without a place between its neighbours', () => {
    const [tokyo, middle, lima] = centres(path(['tokyo', 'x', 'lima']), [
      ['tokyo', { lat: 36, lon: 140 }],
      ['lima', { lat: -12, lon: -77 }],
    ]);
    for (const axis of [0, 1]) {
      expect(tokyo[axis]).toBeLessThan(middle[axis]);
      expect(middle[axis]).toBeLessThan(lima[axis]);
    }
  });

  test('draws points of a plane, and a tree when they all coincide', () => {
    const drawn = (at: number[]) =>
      centres(path(['a', 'b']), [
        ['a', { at: [0, 0] }],
        ['b', { at }],
      ]).join(' ');
    expect(drawn([4, 2])).toBe('0,400 800,0');
    expect(drawn([0, 0])).toBe('0,0 130,0');
  });

  test('centres a parent on its children', () => {
    const edges = ['a', 'b', 'c'].map((to) => ({ from: 'r', to, weight: 1 }));
    expect(centres(path(['r', 'a', 'b', 'c'], { edges })).join(' ')).toBe('0,26 130,0 130,26 130,52');
  });

  test('a tree 30,000 deep fits on a page', () => {
    const deep = path(Array.from({ length: 30_000 }, (_, at) => `n${at}`));
    expect(centres(deep).at(-1)).toEqual([4000, 0]);
  });
});

describe('receivers, blocked members and a backup tree', () => {
  const edge = (from: string, to: string) => ({ from, to, weight: 1, link: `${from}~${to}` });
  const state = path(['a', 'b'], {
    members: ['a', 'b', 'far'],
    unreachable: ['far'],
    blocked: { far: 'capacity' },
    rootPort: '9',
    ports: [
      { node: 'b', port: '7' },
      { node: 'b', port: '<8>' },
    ],
    edges: [edge('a', 'b')],
    backup: { cost: 2, edges: [edge('a', 'spare'), edge('spare', 'b')] },
  });

  test.each(['dot', 'graphml', 'csv'] as const)('%s holds both trees, and names each', (format) => {
    const file = write(format, state);
    expect(read(file).brief).toEqual(['a-b 1', 'a-spare 1', 'spare-b 1']);
    expect(read(file, { fromPort: 'tree' }).links.map(({ fromPort }) => fromPort)).toEqual([
      'primary',
      'backup',
      'backup',
    ]);
  });

  test.each(['dot', 'graphml'] as const)('%s gives each vertex its ports and its obstacle', (format) => {
    const named = (nodeId: string) => read(write(format, state), { nodeId }).ids;
    expect(named('ports')).toEqual(['a', '["7","<8>"]', 'far', 'spare']);
    expect(named('blocked')).toEqual(['a', 'b', 'capacity', 'spare']);
    expect(named('rootPort')[0]).toBe('9');
  });

  test('csv gives the receivers at the ends of each edge', () => {
    expect(parse(write('csv', state), { columns: true })[0]).toMatchObject({
      fromReceivers: '',
      toReceivers: '["7","<8>"]',
    });
  });

  test('geojson', () => {
    const { features, backupCost } = JSON.parse(write('geojson', state, [['a', { lat: 1, lon: 2 }]]));
    expect(backupCost).toBe(2);
    expect(features.map(({ properties }: { properties: object }) => properties)).toMatchObject([
      { rootPort: '9' },
      { ports: ['7', '<8>'] },
      { blocked: 'capacity' },
      { id: 'spare', role: 'relay' },
      { tree: 'primary' },
      { tree: 'backup' },
      { tree: 'backup' },
    ]);
  });

  test('svg draws the backup apart from the first tree, except on a map', () => {
    const drawings = (svg: string) =>
      svg
        .split('<g transform')
        .slice(1)
        .map((part) =>
          [...part.matchAll(/<circle[^>]*><title>(\w+)/g)]
            .map(([, id]) => id)
            .sort()
            .join(),
        );
    expect(drawings(write('svg', state))).toEqual(['a,b,far', 'a,b,far,spare']);
    const places = ['a', 'b'].map((id, lon): [string, Vertex] => [id, { lat: 1, lon }]);
    expect(drawings(write('svg', state, places))).toEqual(['a,b,far,spare']);
  });

  test('the drawings dash the backup, and spell out the rest', () => {
    const svg = write('svg', state);
    expect(elements(svg, 'g').filter((group) => 'stroke-dasharray' in group)).toHaveLength(1);
    expect(svg).toMatch(/spare – b: 1 \(backup\)/);
    expect(svg).toMatch(/>ports 7, &lt;8&gt;<\/text>[\s\S]*>blocked by capacity<\/text>/);
    expect(write('dot', state)).toMatch(/"spare" -> "b" .*style="dashed"/);
  });
});

describe.each(['dot', 'graphml', 'csv'] as const)('a protected session as %s, uploaded again', (format) => {
  const edge = (from: string, to: string, link: string) => ({ from, to, weight: 1, link });
  const again = (edges: object[], backup: object[]) =>
    read(write(format, path(['a', 'b', 'c'], { edges, backup: { cost: 2, edges: backup } })));

  test.each([
    ['west', 'east', 'spare'],
    ['l1', 'l2', 'l3'],
  ])('has one link where both trees use %s', (shared, one, other) => {
    const first = { ...edge('a', 'b', shared), fromPort: '1', toPort: '2' };
    expect(again([first, edge('b', 'c', one)], [first, edge('b', 'c', other)])).toMatchObject({
      brief: ['a-b 1', 'b-c 1', 'b-c 1'],
      warnings: [],
    });
  });

  test('tells one link used in both directions from two parallel ones', () => {
    const ids = (back: string) =>
      again([edge('a', 'b', 'ab'), edge('b', 'c', 'bc')], [edge('a', 'c', 'ac'), edge('c', 'b', back)]).links.map(
        ({ id }) => id,
      );
    expect(ids('bc')).toEqual(['ab', 'bc', 'ac']);
    expect(ids('spare')).toEqual(['ab', 'bc', 'ac', 'spare']);
  });
});
