import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { TOPOLOGY_FORMATS } from '../../src/protocol/uploads.js';
import { graphml, read, refusal, SAMPLES } from './support.js';

const names = (prefix: string, count: number) => Array.from({ length: count }, (_, at) => prefix + at).join(' ');

test.each(TOPOLOGY_FORMATS)('%s may reach each limit, and not pass it', (format) => {
  const file = SAMPLES[format];
  const bytes = Buffer.byteLength(file);
  expect(read(file, {}, { maxNodes: 3, maxLinks: 2, maxUploadBytes: bytes }).links).toHaveLength(2);
  expect(refusal(file, {}, { maxNodes: 2 })).toMatch(/^limit-exceeded: .*MAX_NODES/);
  expect(refusal(file, {}, { maxLinks: 1 })).toMatch(/^limit-exceeded: .*MAX_LINKS/);
  expect(refusal(file, {}, { maxUploadBytes: bytes - 1 })).toMatch(/^limit-exceeded: .*MAX_UPLOAD_BYTES/);
});

test.each([
  ['JSON', '['.repeat(100_000)],
  ['GML', 'graph [ '.repeat(100_000)],
  ['GraphML', graphml('<a>'.repeat(100_000))],
  ['DOT', `graph ${'{'.repeat(100_000)}`],
])('deep %s is refused', (_, file) => {
  expect(refusal(file)).toMatch(/^limit-exceeded: .*MAX_NESTING/);
  expect(refusal(file, {}, { maxNesting: 1000 })).toMatch(/^limit-exceeded/);
});

test.each([
  ['declared nodes', 'SECTION Graph\nNodes 99999999999\n', /MAX_NODES/],
  ['declared links', 'p sp 2 99999999999\n', /MAX_LINKS/],
  ['nodes that it never lists', 'p sp 900000 1\na 1 2 3\n', /cannot stand for 900000 nodes/],
  ['a product of subgraphs', `digraph { {${names('a', 3000)}} -> {${names('b', 3000)}} }`, /MAX_LINKS/],
  [
    'a repeated product',
    `strict graph { subgraph s {${names('a', 200)}} ${'subgraph s {} -- subgraph s {};'.repeat(99)} }`,
    /cannot stand/,
  ],
  ['a long default', `graph { node [label="${'x'.repeat(10_000)}"] ${names('a', 5000)} }`, /MAX_UPLOAD_BYTES/],
  ['gzip', gzipSync(Buffer.alloc(1 << 25, 'a b\n')), /Unpacked.*MAX_UPLOAD_BYTES/],
])('a small file that expands through %s is refused', (_, file, cause) => {
  expect(refusal(file)).toMatch(/^limit-exceeded/);
  expect(refusal(file)).toMatch(cause);
});
