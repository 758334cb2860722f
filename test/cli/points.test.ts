import { expect, test } from 'vitest';
import { type PointMetric, readPoints } from '../../src/cli/replay/points.js';
import { textOf } from '../../src/cli/replay/tables.js';
import { Warnings } from '../../src/formats/problems.js';

function read(file: string | Buffer, metric?: PointMetric, warnings = new Warnings()) {
  return readPoints(textOf(Buffer.from(file), warnings), metric, warnings);
}

const TABLE = 'name,x,y\nKöln,1200.5,-3\nNew York,0,7\n';

test.each(
  Object.entries({
    plain: TABLE,
    'UTF-16': Buffer.from(`\ufeff${TABLE}`, 'utf16le'),
    spreadsheet: 'sep=;\r\nMy sites;;\r\n;;\r\nY (km);Site name;X (km)\r\n\u22123;Köln ;1.200,5\r\n7;New York;0\r\n',
    'an index with no heading': ',x,y\nKöln,1200.5,-3\nNew York,0,7\n',
    'a heading in another language': 'Ort\t\tpos_x\tpos_y\nKöln\t\t1200.5\t-3\nNew York\t\t0\t7\n',
    spaces: 'id x y\nKöln 1.2005e3 -3\n"New York" 0 7\n',
  }),
)('reads %s', (_, file) => {
  const points = [
    { id: 'Köln', place: { at: [1200.5, -3] } },
    { id: 'New York', place: { at: [0, 7] } },
  ];
  expect(read(file)).toEqual({ metric: 'euclidean', points });
});

test('reads degrees and labels, and names the columns that it does not use', () => {
  const warnings = new Warnings();
  expect(read('id;city;Longitude;Latitude;people\n7;Köln;6,960;50,938;1\n', undefined, warnings)).toEqual({
    metric: 'geo',
    points: [{ id: '7', label: 'Köln', place: { lat: 50.938, lon: 6.96 } }],
  });
  expect(warnings.list()).toEqual(['These columns are not used: "people".']);
});

test('with a metric, points need no names', () => {
  expect(read('x,y,z\n1,2,3\n', 'manhattan')?.points).toEqual([{ id: '1', place: { at: [1, 2, 3] } }]);
});

test.each([
  'from,to,lat,lon\na,b,1,2\n',
  'x,y,weight\n1,2,3.5\n',
  'x,y\nr1,r2\n',
  'node,x,y\nx,0,1\ny,1,0\n',
  'a,lat_a,lon_a,b,lat_b,lon_b\np,1,2,q,3,4\n',
  'NODES 2\nlabel x y\na 0 0\nb 1 1\n\nEDGES 1\nlabel src dest weight bw delay\ne 0 1 1 1 1\n',
])('leaves the network %j to the service', (file) => {
  expect(read(file)).toBeUndefined();
});

test.each([
  ['name,x,y\n', 'Line 1: there is a header, and no point'],
  ['x,y\n0.5,2\n', 'Line 1: with no column of names'],
  ['name,x,y\na,1,2\nb,1\n', 'Line 3: "y" is ""'],
  ['name,x,y\na,1,5,2,5\n', 'Line 2: there are 5 cells, under 3 headings'],
  ['name,x,y\na,1,2\na,3,4\n', 'Line 3: "a" is on line 2 too'],
  ['name;x;y\na;1.200;2\n', 'Line 2: "1.200" may have decimals or thousands'],
  ['name,lat,lon\na,40.7,74 W\n', 'Line 2: "lon" is "74 W"'],
  ['name,lat,lon\na,139.7,35.7\n', 'Line 2: "lat" is "139.7". Write degrees from -90 to 90'],
])('refuses %j', (file, cause) => {
  expect(() => read(file)).toThrow(cause);
});

test('a metric needs its columns', () => {
  expect(() => read(TABLE, 'geo')).toThrow('"name", "lat" and "lon"');
});
