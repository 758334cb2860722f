import { describe, expect, test } from 'vitest';
import { read, refusal } from './support.js';

describe('lists of links', () => {
  test.each([
    ['no header', 'a,b,1.5\nb,c,20\n'],
    ['semicolons and decimal commas', 'Von;Nach;Länge\na;b;1,5\nb;c;20\n'],
    ['those without a header', 'a;b;1,5\nb;c;20,0\n'],
    ['quoted decimal commas', 'from,to,km\na,b,"1,5"\nb,c,20\n'],
    ['spaces and decimal commas', 'a b 1,5\nb c 20,0\n'],
    ['spaces after commas', 'from, to, length, length_unit\na, b, 1.5, m\nb, c, 20, m\n'],
    ['a stated separator', 'sep=|\nfrom|to|cost\na|b|1.5\nb|c|20\n'],
    ['capitals and padding', ' SOURCE , TARGET , WEIGHT \n a , b , 1.5\n b , c , 20\n'],
    ['a title and blank rows', 'Our links, May,,\n,,\nfrom,to,cost\n,,\na,b,1.5\n\nb,c,20\n,,\n'],
    ['a title that names ends', 'Links from north to south\nfrom to cost\na b 1.5\nb c 20\n'],
    ['a title and no header', 'Backbone\na,b,1.5\nb,c,20\n'],
    ['a title of three words', 'Our own backbone\na b 1.5\nb c 20\n'],
    ['a line of counts', '3 2\na b 1.5\nb c 20\n'],
    ['arrows', 'a -> b 1.5\nb -- c 20\n'],
    ['a rule under the header', '| from | to | cost |\n|---|:--|---:|\n| a | b | 1.5 |\n| b | c | 20 |\n'],
    ['a margin', ',,\n,a,b,1.5\n,b,c,20\n'],
    ['an index column', ',source,target,weight\n0,a,b,1.5\n1,b,c,20\n'],
    ['numbered rows', '#,from,to,cost\n1,a,b,1.5\n2,b,c,20\n'],
    ['columns in any order', 'cost,to_node,from_node\n1.5,b,a\n20,c,b\n'],
    ['ends A and Z', 'Circuit,Site A,Site Z,Metric\nx,a,b,1.5\ny,b,c,20\n'],
    ['unknown names for the ends', 'id,left,right,cost\n1,a,b,1.5\n2,b,c,20\n'],
    ['a header in a comment', '# made today\n# src dst capacity delay\na b 100 1.5\nb c 100 20 # slow\n'],
    ['a repeated header', 'from,to,cost\na,b,1.5\nfrom,to,cost\nb,c,20\n'],
    ['columns aligned with tabs', 'a\t\tb\t1.5\nb\t\tc\t20\n'],
    ['a note over two lines', 'from,to,cost,note\na,b,1.5,"one\ntwo"\nb,c,20,5" duct\n'],
    ['dicts', "a b {'weight': 1.5, 'via': {'cost': 9}, 'x': 'a, b: }'}\nb c {'weight': np.float64(20.0)}\n"],
    ['dicts after commas', "a,b,{'weight': 1.5}\nb,c,{'weight': 20}\n"],
  ])('with %s', (_, file) => {
    expect(read(file).brief).toEqual(['a-b 1.5', 'b-c 20']);
  });

  test.each([
    ['3\n1 2 5\n2 3 6\n', ['1-2 5', '2-3 6']],
    ['3 2\n1 2 5\n2 3 6\n', ['1-2 5', '2-3 6']],
    ['%%MatrixMarket matrix coordinate pattern symmetric\n4 4 2\n2 1\n4 2\n', ['2-1 1', '4-2 1']],
    ['3 2\n1 2\n1 3\n', ['3-2 1', '1-2 1', '1-3 1']],
  ])('a first line of counts is no link, unless it could be one: %j', (file, links) => {
    expect(read(file).brief).toEqual(links);
  });

  test.each([
    ['New York,Los Angeles\nSite 1,Site 2\n', ['New York', 'Los Angeles', 'Site 1', 'Site 2']],
    ['Perth,+AU1 Darwin,+AU2 7\nPerth,+AU1 Hobart,+AU3 2\n', ['Perth,+AU1', 'Darwin,+AU2', 'Hobart,+AU3']],
    ['"New York" Boston 3\n', ['New York', 'Boston']],
    ['(0, 0) (0, 1) {}\n', ['(0, 0)', '(0, 1)']],
    ['node1 node2\nnode3 node4\n', ['node1', 'node2', 'node3', 'node4']],
    ['node1 node2\n1 2\n', ['1', '2']],
    ['u,v\na,b\n', ['a', 'b']],
    ['Parent,Child\na,b\n', ['a', 'b']],
    ['src_ip,dst_ip,bytes\na,b,9\n', ['a', 'b']],
    ['u v\nv w\n', ['u', 'v', 'w']],
    ['Site A,Site B\nSite C,Site D\n', ['Site A', 'Site B', 'Site C', 'Site D']],
    ['From,To,2024\na,b,5\n', ['a', 'b']],
    ['u v\n1 2\n', ['1', '2']],
    ['A,B\nC,D\n', ['A', 'B', 'C', 'D']],
    ['source sink 4\nsink x 2\n', ['source', 'sink', 'x']],
    ['src dst\ndst x\n', ['src', 'dst', 'x']],
    ['1 2 3\n2 3 1\n3 1 2\n', ['1', '2', '3']],
    ['from,to\n"St Malo ",Ko\u0308ln\nSt\u00a0Malo,Köln\n', ['St Malo', 'Köln']],
  ])('%j has the nodes %j', (file, ids) => {
    expect(read(file).ids).toEqual(ids);
  });

  test.each([
    ['a;b;1.234,5\nb;c;2.000\n', [1234.5, 2000]],
    ['a;b;1,234\nb;c;1 000\n', [1.234, 1000]],
    ['a;b;1.5\nb;c;2.000\n', [1.5, 2]],
    ['a,b,"1,234.5"\nb,c,"2,000"\n', [1234.5, 2000]],
    ['a,b,$3\nb,c,$1E+03\n', [3, 1000]],
  ])('%j has the weights %j', (file, weights) => {
    expect(read(file).links.map(({ weight }) => weight)).toEqual(weights);
  });

  test.each([
    ['from,to,km\na,b,7\nb,c,"1,234"\n', /^ambiguous-file: Line 3: .*thousands/],
    ['from;to;km\na;b;1.234\n', /^ambiguous-file: Line 2: .*thousands/],
    ['from;to;km\na;b;1,5\nb;c;1.5\n', /^ambiguous-file: Line 3: .*decimal mark/],
    ['from,to,km\na,b,1,5\n', /^unreadable-file: Line 2: the row has 4 values/],
    ['a b 1\nb c 2\nNew York c 3\n', /^unreadable-file: Line 3: the row has 4 values/],
    ['a,b,oops\nb,c,2\n', /^unreadable-file: Line 1: .*"oops"/],
    ['a b\nb c 2\nc d 3\n', /^unreadable-file: Line 1: .*has no "column 3"/],
    ['from,to,km\na,b,1\nTotal,,1\n', /^unreadable-file: Line 3: a link needs two ends/],
    ['from,to\na,b\n"c,d\ne,f\n', /^unreadable-file: Line 3: a quote opens/],
    ['from,to,km\n', /^unreadable-file: Line 1: .*no link below/],
    ['id,lat,lon\nx,1.5,2.5\n', /^unreadable-file: Line 1: .*two ends/],
    ['source,delay\na,1\nb,2\n', /^unreadable-file: Line 1: .*two ends/],
    ["a b {}\nNew York b {'weight': 1}\n", /^unreadable-file: Line 2: expected two nodes/],
    ['a b 1 100\nb c 2 100\n', /^ambiguous-file: .*"column 3", "column 4"/],
  ])('%j is refused', (file, expected) => {
    expect(refusal(file)).toMatch(expected);
  });

  test('a column without a header is named by its number', () => {
    expect(read('a b 1 100\nb c 2 50\n', { weight: '4' })).toMatchObject({ brief: ['a-b 100', 'b-c 50'] });
    expect(read('a b 3\n', { weight: 'weight' }).brief).toEqual(['a-b 3']);
  });

  test('what is skipped or kept apart is mentioned', () => {
    expect(read('Title\nfrom,to\nParis,paris\n#1,b\n').warned).toMatch(/skipped: 1.*\n.*letter case.*\n.*begin with #/);
  });
});

describe('matrices', () => {
  test.each([
    ['a named corner', 'km,a,b,c\na,0,1.5,-\nb,1.5,0,20\nc,n/a,20,0\n'],
    ['no corner', 'a b c\na 0 1.5 inf\nb 1.5 0 20\nc inf 20 0\n'],
    ['a title, semicolons and other capitals', 'Delay;;;\n;a;b;c\nA;;1,5;\nB;;;20\nC;;;\n'],
    ['rows in another order', ',a,b,c\nb,1.5,,20\na,,1\nc,,7\n'],
  ])('with %s', (_, file) => {
    const { format, links } = read(file);
    expect(format).toBe('matrix');
    expect(links.map(({ from, to, weight }) => `${[from, to].sort()} ${weight}`)).toEqual(['a,b 1.5', 'b,c 20']);
  });

  test('labels that could be the header of a list', () => {
    expect(read(',node1,node2\nnode1,0,4\nnode2,4,0\n').brief).toEqual(['node1-node2 4']);
  });

  test('many zeros mean no link, and a few a link that is free', () => {
    const sparse = read(',a,b,c,d\na,0,1,0,0\nb,1,0,2,0\nc,0,2,0,3\nd,0,0,3,0\n');
    expect(sparse).toMatchObject({ brief: ['a-b 1', 'b-c 2', 'c-d 3'], warned: expect.stringContaining('no link') });
    const close = read(',a,b,c\na,0,0,5\nb,0,0,5\nc,5,5,0\n');
    expect(close).toMatchObject({ brief: ['a-c 5', 'b-c 5', 'a-b 0'], warned: expect.stringContaining('weight 0') });
  });

  test.each([
    [',a,b\na,0,1\nb,1,0\nTotal,1,1\n', /Line 4: "Total" is not a node/],
    [',a,b,c\na,0,1,2\nb,1,0,2\nc,2,2,0\na,0,1,2\n', /Line 5: "a" has a second row/],
    [',a,b,Remarks\na,0,1,checked\nb,1,0\n', /Line 2: "checked" under "Remarks" is not a number/],
    ['0,5,9\n5,0,3\n9,3,0\n', /^ambiguous-file: Line 1: .*matrix without labels/],
    ['0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n', /matrix without labels/],
    [',a,b\na,0,1\nb,1,0,7,8\n', /Line 3: the row has 4 values/],
  ])('%j is refused', (file, expected) => {
    expect(refusal(file)).toMatch(expected);
  });
});
