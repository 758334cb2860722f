import { expect, test } from 'vitest';
import { TOPOLOGY_FORMATS } from '../../src/protocol/uploads.js';
import { type Random, seeded } from '../support/random.js';
import { fixture, refusal, SAMPLES } from './support.js';

const ROUNDS = Number(process.env.MUTATION_ROUNDS ?? 1500);
const FRAGMENTS = [
  ...'[]{}<>()"\'\\#;:,=&+-.0 \t\n\r\0\xff',
  ...'-- -> /* // null true [] {} "" -1 1e999 NaN 99999999999 __proto__ &#0; &#xD800; \\ud800'.split(' '),
  ...'id label weight cost from to source node edge subgraph END lat lon'.split(' '),
];
const OPTIONS = [
  {},
  {},
  { weight: 'distance' },
  { weight: 'hops' },
  { weight: 'id' },
  { nodeId: 'label' },
  { directed: true, delay: 'distance' },
  { from: '2', to: '1' },
  { network: '1' },
  { capacity: '3', fromPort: 'none' },
];

/** Works on tokens as well as bytes, so that many mutants get past the syntax to the rules behind it. */
function mutate(file: string, random: Random) {
  const pieces = random.below(3) === 0 ? [...file] : (file.match(/"[^"\n]*"|[\w.]+|./gs) ?? []);
  for (let edits = 1 + random.below(3); edits > 0; edits--) {
    const at = random.below(pieces.length);
    const edit = random.below(6);
    if (edit === 0) pieces.splice(at, 1 + random.below(6));
    else if (edit === 1) pieces.splice(at, 0, random.pick(FRAGMENTS));
    else if (edit === 2) pieces[at] = random.pick(FRAGMENTS);
    else if (edit === 3) pieces[at] = random.pick(pieces);
    else if (edit === 4) pieces.splice(at, 0, ...pieces.slice(at, at + random.below(30)));
    else if (random.below(4) === 0) pieces.length = at;
  }
  return Buffer.from(pieces.join(''), 'latin1');
}

const SEEDS = [
  ...Object.entries(SAMPLES),
  ['edgelist', "a b {'weight': 1.5, 'x': [1, (2)]}\nb c {}\n"],
  ['csv', 'Device,Port,Peer,Peer Port,length,length_unit,bw,tags\na,e1,b,e1,3,m,1G,x;y\nb,e2,c,e1,1,km,10,\n'],
  ['csv', 'Device,Port,Peer,Peer Port,Type\na,Gi1.2,b.x,e1.2,\nb,e1,a.x,Gig1,\na,mgmt0,c,e1,\nb,psu1,d,1,power\n'],
  ['isis', fixture('isis-8.4-dead.txt')],
  ['isis', fixture('isis-10.3-te.json')],
  ['ospf', fixture('ospf-8.4-dead.json')],
  ['matrix', 'a,b,c\n0,1,2\n1,0,3\n2,3,0\n'],
  [
    'containerlab',
    'topology:\n  nodes:\n    a: &n {kind: x}\n    b: {<<: *n}\n  links:\n    - endpoints: [{node: a, interface: e1}, b:e1]\n',
  ],
];

test.each(SEEDS)('a mutant of %s builds a graph or is refused', (format, file) => {
  const random = seeded(file.length);
  const outcomes = new Set<string>();
  for (let round = 0; round < (file.length > 2000 ? ROUNDS / 5 : ROUNDS); round++) {
    const mutant = mutate(file, random);
    const forced = random.pick([undefined, undefined, format, random.pick(TOPOLOGY_FORMATS)]);
    const options = { ...random.pick(OPTIONS), format: forced as never };
    try {
      outcomes.add(refusal(mutant, options).split(':')[0]);
    } catch (cause) {
      throw new Error(`Crashed on ${JSON.stringify([mutant.toString('latin1'), options])}`, { cause });
    }
  }
  expect([...outcomes]).toEqual(expect.arrayContaining(['accepted', 'unreadable-file']));
});
