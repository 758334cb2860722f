import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { TOPOLOGY_FORMATS } from '../../src/protocol/uploads.js';
import { read, refusal, SAMPLES } from './support.js';

const UNWEIGHTED = ['gns3', 'cml', 'batfish', 'isis', 'ospf'];
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const SAVED_AS = {
  'a byte-order mark': (text: string) => `\ufeff${text}`,
  'UTF-16': (text: string) => utf16(`\ufeff${text}`),
  'big-endian UTF-16': (text: string) => utf16(`\ufeff${text}`).swap16(),
  'unmarked UTF-16': utf16,
  'UTF-32': (text: string) => new Uint8Array(Uint32Array.from(`\ufeff${text}`, (c) => c.charCodeAt(0)).buffer),
  'Latin-1': (text: string) => Buffer.from(text, 'latin1'),
  CRLF: (text: string) => text.replaceAll('\n', '\r\n'),
  CR: (text: string) => text.replaceAll('\n', '\r'),
  'blank lines': (text: string) => `\n\n${text.replaceAll('\n', ' \n\n')}`,
  'a DOS end mark': (text: string) => `${text}\x1a`,
  'terminal colours': (text: string) => text.replace(/\w+/g, '\x1b[1;32m$&\x1b[0m'),
  gzip: (text: string) => gzipSync(text),
};

describe.each(TOPOLOGY_FORMATS)('%s', (format) => {
  test('is recognised, and can be named', () => {
    const brief = UNWEIGHTED.includes(format) ? ['1-2 1', '2-3 1'] : ['1-2 1.5', '2-3 4'];
    expect(read(SAMPLES[format])).toMatchObject({ format, brief, warnings: [] });
    expect(read(SAMPLES[format], { format })).toEqual(read(SAMPLES[format]));
  });

  test.each(Object.entries(SAVED_AS))('is the same with %s', (_, save) => {
    expect(read(save(SAMPLES[format]))).toMatchObject({ format, document: read(SAMPLES[format]).document });
  });
});

test('?format= overrides what the bytes suggest', () => {
  expect(refusal(SAMPLES.csv, { format: 'gml' })).toMatch(/^unreadable-file: Line/);
  expect(read('{"links":[{"from":"a","to":"b","x":1}]}', { format: 'nodelink' }).brief).toEqual(['a-b 1']);
});

test('legacy encodings are read, with a warning when they are a guess', () => {
  const windows = read(Buffer.from('K\xf6ln \x8akoda\n', 'latin1'));
  expect(windows).toMatchObject({ ids: ['Köln', 'Škoda'], warned: expect.stringContaining('Latin-1') });
  expect(read(Buffer.from('K\xc3\xb6ln Z\xfcrich\nK\xc3\xb6ln x\n', 'latin1')).ids).toEqual(['Köln', 'Zürich', 'x']);
  const declared = '<?xml version="1.0" encoding="ISO-8859-2"?><graphml><graph><node id="\xa3"/></graph></graphml>';
  expect(read(Buffer.from(declared, 'latin1')).ids).toEqual(['Ł']);
});

test.each(['gml', 'stp', 'dimacs', 'dot', 'edgelist', 'csv', 'tsv', 'matrix'] as const)(
  '%s that curl -d stripped of its line ends is told about -T',
  (format) => {
    expect(refusal(SAMPLES[format].replaceAll('\n', ''))).toMatch(/^(unreadable|ambiguous)-file: .*curl -T/);
  },
);

test('a stripped file that is still valid is warned about', () => {
  expect(read('1 22 3').warned).toContain('-T');
  expect(read('graph {a -- bb -- c}').warned).toContain('-T');
});

test.each([
  ['', /^malformed-request: The body is empty/],
  ['PK\x03\x04data', /^unreadable-file: .*save the sheet as CSV/],
  ['a b\n\0\0\0\x01\x02 more', /^unreadable-file: Line 2: this is binary/],
  ['<html><body>502</body></html>\n', /^unreadable-file: .*"html", and not GraphML/],
  ['# nothing but a comment\n', /^unreadable-file: .*no links/],
  ['this is not a topology\n', /^unreadable-file: Line 1/],
  ['Dear all,\nthe network is down again today.\nPlease call me when you can.\nThanks\n', /^unreadable-file: Line/],
  [gzipSync('a b\n'.repeat(100)).subarray(0, 20), /^unreadable-file: The gzip data is damaged/],
])('%j is refused', (file, expected) => {
  expect(refusal(file)).toMatch(expected);
});

test('XML of another kind is not taken for a list of links', () => {
  expect(refusal('<network-topology xmlns="urn:x"/>')).toMatch(/root "network-topology", and not GraphML/);
});

test('a graph that is sound on one line is not blamed on curl', () => {
  expect(refusal('graph { a -- b [cost=2, len=3] }')).toMatch(/^ambiguous-file: (?!.*curl)/);
});
