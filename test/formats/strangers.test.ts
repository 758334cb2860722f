import { describe, expect, test } from 'vitest';
import { type Random, seeded } from '../support/random.js';
import { read, refusal } from './support.js';

const ROUNDS = 400;
const WORDS = `the a of from to and in we link network router was is down again today please check cable between morning
  after before source target cost report team will call when ready thanks site power failed`.split(/\s+/);
const NAMES = 'timeout retries workers level cache region owner mode depth limit buffer title theme locale'.split(' ');

/** Each gives one line of a kind of text. A file is several lines of one kind. */
function writers(random: Random): Record<string, (line: number) => string> {
  const words = (least: number, most: number) =>
    Array.from({ length: least + random.below(most - least + 1) }, () => random.pick(WORDS)).join(' ');
  const name = () => random.pick(NAMES);
  const key = (line: number) => NAMES[line % NAMES.length];
  const value = () =>
    random.pick(['true', 'no', `${random.below(900)}`, `${random.below(900)}`, '/var/run', 'eu-west']);
  const time = (line: number) => `10:${10 + line}:${10 + random.below(50)}`;
  const level = () => random.pick(['INFO', 'WARN', 'ERROR']);
  return {
    prose: () => `${words(3, 12).replace(/^./, (first) => first.toUpperCase())}${random.pick(['.', '', ','])}`,
    'prose with commas': () => `${words(2, 8)}, ${words(2, 8)}.`,
    'a list in Markdown': () => `- ${words(1, 2)}`,
    'a log': (line) => `2024-05-01 ${time(line)} ${level()} ${words(1, 4)}`,
    'a log of numbers': (line) => `2024-05-01T${time(line)}Z,${name()},${random.below(500)}`,
    'a bracketed log': (line) => `[${time(line)}] ${words(1, 3)}`,
    'a terse log': () => `${level()} ${name()} ${random.below(500)}`,
    syslog: (line) => `May 1 ${time(line)} gate sshd[${random.below(900)}]: ${words(2, 2)}`,
    Python: () =>
      random.pick([`import ${name()}`, `${name()} = ${random.below(9)}`, `def ${name()}(x):`, `    return ${name()}`]),
    C: () =>
      random.pick([
        `int ${name()};`,
        `${name()}(${name()}, ${name()});`,
        `return ${random.below(9)};`,
        `if (${name()}) {`,
        '}',
      ]),
    shell: () => random.pick([`export ${name()}=${value()}`, `cd /${name()}`, `echo $${name()}`, `ls -l`]),
    YAML: (line) => `${key(line)}: ${value()}`,
    INI: (line) => (line % 5 === 0 ? `[${key(line)}]` : `${key(line)} = ${value()}`),
    'an environment': (line) => `${key(line).toUpperCase()}=${value()}`,
    directives: (line) => `${key(line)} ${value()}`,
    nginx: (line) => `${key(line)} ${value()};`,
    "a router's configuration": (line) =>
      random.pick([`interface Gi0/${line}`, ` description ${name()}`, ' no shutdown', ` mtu 9000`, '!']),
    'a table of people': (line) =>
      line === 0 ? 'name,town,age' : `${key(line)}son,${name()}ville,${20 + random.below(50)}`,
  };
}

/** A few short files of these kinds have the structure of a network: "import a", "import b" is a star. */
const SOMETIMES_STARS = ['Python', 'a terse log', 'directives', "a router's configuration"];

test.each(Object.keys(writers(seeded(1))))('%s is refused', (kind) => {
  const random = seeded(kind.length);
  const write = writers(random)[kind];
  const files = Array.from({ length: ROUNDS }, () =>
    Array.from({ length: 3 + random.below(25) }, (_, line) => `${write(line)}\n`).join(''),
  );
  const taken = files.filter((file) => !/^(unreadable|ambiguous)-file/.test(refusal(file)));
  expect(taken.slice(SOMETIMES_STARS.includes(kind) ? 0.02 * ROUNDS : 0)).toEqual([]);
});

describe('a list of other things', () => {
  const rows = (write: (row: number) => string) => Array.from({ length: 7 }, (_, row) => `${write(row)}\n`).join('');

  test.each([
    `site,room,name,status,units\n${rows((row) => `site${row},Main Hall,rack${row},active,42`)}`,
    rows((row) => `site${row >> 1},rack${row},42`),
    `Shelf,Cards\n${rows((row) => `shelf_${row},${1 + (row % 3)}`)}`,
    rows((row) => `rack${row} 42`),
    rows((row) => `${row % 3 ? 'SW' : 'CA'} ${20 + row} 1 4x EDR - SW 40 ${row}`),
  ])('is refused whatever the weight, with no option to try: %j', (file) => {
    for (const options of [{}, { weight: 'hops' }])
      expect(refusal(file, options)).toMatch(/^unreadable-file: [^?]*not a list of links[^?]*$/);
  });

  test.each([
    'DEMANDS 2\nlabel src dest bw\nd0 0 1 40\nd1 1 2 55\n',
    'source,target,demand\na,b,40\nb,c,55\n',
    'from,to,mbps\na,b,1\na,c,2\nb,a,3\nb,c,4\nc,a,5\nc,b,6\n',
  ])('demands are named: %j', (file) => {
    expect(refusal(file)).toMatch(/^(unreadable|ambiguous)-file: .*traffic demands/);
  });

  test('a full mesh with costs, or with equal directions, is a network', () => {
    expect(read('from,to,rtt\na,b,1\na,c,2\nb,a,3\nb,c,4\nc,a,5\nc,b,6\n').links).toHaveLength(3);
    expect(read('from,to,mbps\na,b,1\na,c,2\nb,a,1\nb,c,4\nc,a,2\nc,b,4\n').links).toHaveLength(3);
  });

  test('the advice names the columns that make a network', () => {
    const file = rows((row) => `L${row} ${row} ${row + 1} 5`);
    expect(refusal(file)).toContain('?from=2&to=3');
    expect(read(file, { from: '2', to: '3' }).ids).toHaveLength(8);
  });

  test.each([
    rows((row) => `spine${row % 2} leaf${row >> 1}`),
    rows((row) => `hub ${row}`),
    rows((row) => `HQ,site${row}`),
  ])('but stars and two-sided networks are read: %j', (file) => {
    expect(read(file).links).toHaveLength(7);
  });
});

test('a connected network without a header is read, however its nodes are named', () => {
  const random = seeded(7);
  const namings: ((node: number) => string)[] = [
    String,
    (node) => `r${node}`,
    (node) => `10.0.${node}.1`,
    (node) => `2001:db8:${node}::`,
    (node) => `00:00:00:00:00:${10 + node}`,
    (node) => `core-${node}.example.net`,
    (node) => ['Oslo', 'Köln', 'Bern', 'Wien', 'Riga', 'Lyon', 'Gent', 'Pisa', 'Brno'][node],
    (node) => ['oak', 'ash', 'yew', 'elm', 'fir', 'bay', 'fig', 'box', 'gum'][node],
    (node) => 'ABCDEFGHI'[node],
    (node) => ['NO', 'SE', 'DK', 'IN', 'ON', 'FI', 'DE', 'FR', 'IT'][node],
    (node) => ['source', 'relay', 'sink', 'hub', 'core', 'edge', 'user', 'leaf', 'spine'][node],
    (node) => `1.${node + 1}`,
    (node) => `/dc/r${node}(core)`,
  ];
  for (let round = 0; round < 5 * ROUNDS; round++) {
    const [name, separator, isWeighted] = [random.pick(namings), random.pick([' ', ',', '\t', ';']), random.below(2)];
    const pairs = Array.from({ length: 2 + random.below(7) }, (_, at) => [name(random.below(at + 1)), name(at + 1)]);
    const rows = pairs.map((pair) => [
      ...(random.below(4) ? pair : pair.reverse()),
      ...(isWeighted ? [11 + random.below(9)] : []),
    ]);
    const file = rows.map((row) => `${row.join(separator)}\n`).join('');
    expect(refusal(file), file).toBe(
      `accepted: ${rows.slice(0, 5).map(([from, to, weight = 1]) => `${from}-${to} ${weight}`)}`,
    );
  }
});

test('the request can vouch for a table that shows no sign', () => {
  const file = 'oak ash\nyew elm\nfir bay\n';
  expect(refusal(file)).toMatch(/^unreadable-file: .*not a list of links.*\?from=/);
  expect(read(file, { format: 'edgelist' }).links).toHaveLength(3);
  expect(read(file, { from: '1', to: '2' }).links).toHaveLength(3);
});

describe('a format that is not read is named', () => {
  test.each([
    ['*Vertices 2\n1 "a"\n2 "b"\n*Edges\n1 2\n', /Pajek.*read_pajek/],
    ['7 @Oslo,+NO + bb\t(1) -> <8>  =a.example r0\n', /Rocketfuel/],
    ['h1-eth0<->s1-eth1 (OK OK)\n', /Mininet's `links`.*sed/],
    ['h1 h1-eth0:s1-eth1\ns1 lo:  s1-eth1:h1-eth0\n', /Mininet's `net`/],
    ['3 2\n0 40 70\n1 55 20\n2 90 10\n0 1 52\n1 2 36\n', /Inet/],
    ['1 a\n2 b\n#\n1 2\n', /Trivial Graph Format/],
    ['Topology: ( 2 Nodes, 1 Edges )\n', /BRITE/],
    ['graph TD\n  a --> b\n', /Mermaid/],
    ['0\n4 0\n5 6 0\n', /matrix without labels/],
    ['<gexf xmlns="http://gexf.net/1.3"/>', /GEXF.*read_gexf/],
    ['{"elements":{"edges":[{"data":{"source":"a","target":"b"}}]}}', /Cytoscape.*jq/],
    ['{"name":"package","version":"1.0.0"}', /JSON, but in no topology format/],
    ['nodes: [a, b]\nlinks: [a-b]\n', /netlab.*clab\.yml/],
    ['stage: build\nimage: node\n', /looks like YAML/],
    ['services:\n  web:\n    links:\n      - db\n', /YAML, but .*no topology format/],
  ])('%j', (file, expected) => {
    expect(refusal(file)).toMatch(/^(unreadable|ambiguous)-file/);
    expect(refusal(file)).toMatch(expected);
  });

  test.each(['1 2\n2 3\n3 1\n#\n1 3\n', '3 2\n0 1 5\n1 2 6\n', 'links:\na b\nb c\n'])(
    'but %j is a list of links',
    (file) => {
      expect(read(file).format).toBe('edgelist');
    },
  );
});
