import { describe, expect, test } from 'vitest';
import { read, refusal } from './support.js';

const cables = (...request: Parameters<typeof read>) =>
  read(...request).links.map(({ from, fromPort, to, toPort }) => `${from}:${fromPort} ${to}:${toPort}`);

/** Two cables under a header. In `row`, A and B are the devices and P and Q their ports. */
const table = (header: string, row: string) =>
  [
    header,
    ...[
      { A: 'oak', P: 'eth1', B: 'ash', Q: 'eth2' },
      { A: 'ash', P: 'eth3', B: 'yew', Q: 'eth4' },
    ].map((cable) => row.replace(/\b[APBQ]\b/g, (key) => cable[key as 'A'])),
    '',
  ].join('\n');

describe('devices and ports', () => {
  test.each([
    [
      'Node Type,Node,Serial Number,Node Interface,Peer Type,Peer Node,Peer Serial Number,Peer Interface',
      'leaf,A,,P,spine,B,,Q',
    ],
    [
      'Type,Node,Node Interface,Leaf IP Address,Peer Type,Peer Node,Peer Interface,Peer IP Address',
      'leaf,A,P,10.0.0.1/31,spine,B,Q,',
    ],
    [
      'side_a_site,side_a_device,side_a_type,side_a_name,side_b_site,side_b_device,side_b_type,side_b_name',
      'x,A,dcim.interface,P,x,B,dcim.interface,Q',
    ],
    ['side_a_name,side_a_device,side_b_name,side_b_device', 'P,A,Q,B'],
    [
      'ID,Label,Termination A,Termination B,Device A,Device B,Rack A,Rack B,Site A,Site B,Status',
      '7,,P,Q,A,B,r,r,x,y,Connected',
    ],
    ['Label,Side A,Termination A,Side B,Termination B,Type', ',A,P,B,Q,CAT6'],
    ['termination_a__name,termination_a__device__name,termination_b__name,termination_b__device__name', 'P,A,Q,B'],
    [
      'termination_a_id,termination_a_parent,termination_a,termination_b_id,termination_b_parent,termination_b',
      '1,A,P,2,B,Q',
    ],
    ['Site A,Device A,Port A,Site Z,Device Z,Port Z', 'x,A,P,y,B,Q'],
    ['A-End Device;A-End Port;Z-End Device;Z-End Port', 'A;P;B;Q'],
    ['namespace,hostname,ifname,peerHostname,peerIfname,source', 'n,A,P,B,Q,lldp'],
    ['HOSTNAME,IFNAME,PEERHOSTNAME,PEERIFNAME', 'A,P,B,Q'],
    ['Switch,Local Interface,Neighbor,Port ID', 'A,P,B,Q'],
    ['local_host\tlocal_port\tremote_system_name\tremote_port_id', 'A\tP\tB\tQ'],
    ['StartDevice,StartPort,EndDevice,EndPort', 'A,P,B,Q'],
    ['Device,Port,Device,Port', 'A,P,B,Q'],
    ['Device,Port,Device.1,Port.1', 'A,P,B,Q'],
    ['Source,Port,Destination,Port', 'A,P,B,Q'],
    ['device port peer peer_port', 'A P B Q'],
    ['Laite,Portti,Naapuri,Naapurin portti', 'A,P,B,Q'],
    ['Termination A,Termination B', 'A:P,B:Q'],
    [',Interface,Remote_Interface', '0,A[P],B[Q]'],
    ['', 'A,P,B,Q'],
    ['', 'A P B Q'],
    ['', 'A,B,P,Q'],
    ['', 'P,A,Q,B'],
    ['', 'A:P B:Q'],
  ])('%j over %j', (header, row) => {
    expect(cables(table(header, row))).toEqual(['oak:eth1 ash:eth2', 'ash:eth3 yew:eth4']);
  });

  test('without a header, ports may be numbers, and a weight may follow', () => {
    expect(read('oak 1 ash 2 7\nash 3 yew 4 9\n').links[1]).toEqual({
      from: 'ash',
      fromPort: '3',
      to: 'yew',
      toPort: '4',
      weight: 9,
    });
    expect(cables('switch1,port1,switch2,port2\nswitch2,port1,switch3,port2\n')).toHaveLength(2);
  });

  test('nodes that are named like ports stay nodes', () => {
    expect(read('p1 p2 3\np2 p3 4\n').brief).toEqual(['p1-p2 3', 'p2-p3 4']);
    expect(read('dc:p1 dc:p2\ndc:p2 dc:p3\n').ids).toEqual(['dc:p1', 'dc:p2', 'dc:p3']);
  });

  test('a fabric lists cables from both ends, ports without a peer, and end devices', () => {
    const { links, nodes, warned } = read(`Node,Node Interface,Peer Type,Peer Node,Peer Interface,Node Interface Enabled
oak,Ethernet1,spine,ash,Ethernet2,True
ash,Ethernet2,leaf,oak,Ethernet1,False
oak,Ethernet3,l3_interface,,,True
oak,Ethernet4,server,db,nic0,True
`);
    expect(links.map(({ to, up }) => [to, up])).toEqual([
      ['ash', false],
      ['db', true],
    ]);
    expect(nodes.filter(({ transit }) => transit === false)).toEqual([{ id: 'db', transit: false }]);
    expect(warned).toContain('only one end in the network, skipped: 1 (line 4)');
  });

  test('a planned cable is down, and a length that some cables lack is no weight', () => {
    const file = 'Device A,Port A,Device B,Port B,Status,Length\na,1,b,1,Planned,3\nb,2,c,1,Connected,\n';
    expect(read(file)).toMatchObject({
      weightSource: 'hops',
      links: [{ up: false }, { weight: 1 }],
      warned: expect.stringContaining('Only 1 of 2 cables'),
    });
  });

  test('an export that names only terminations is refused', () => {
    const file = 'termination_a_type,termination_a_id,termination_b_type,termination_b_id\nx,1,x,2\nx,3,x,4\n';
    expect(refusal(file)).toMatch(/^unreadable-file: .*no column names its device/);
  });
});

describe('the query overrides the columns, and the answer names them', () => {
  const file = table('Site A,Device A,Port A,Site B,Device B,Port B,km', 'x,A,P,y,B,Q,4');

  test('by their headings', () => {
    expect(read(file).sources).toEqual({
      from: 'Device A',
      to: 'Device B',
      fromPort: 'Port A',
      toPort: 'Port B',
      weight: 'km',
    });
    expect(cables(file, { from: 'site a', to: 'Site B', fromPort: 'Device A', toPort: 'none' })[0]).toBe(
      'x:oak y:undefined',
    );
    expect(cables(file, { from: 'Device B', to: 'Device A' })[0]).toBe('ash:eth2 oak:eth1');
    expect(read('note;hen;egg\nx;a;b\ny;c;d\n', { from: 'hen', to: 'egg' }).brief).toEqual(['a-b 1', 'c-d 1']);
  });

  test('by their numbers', () => {
    expect(read('L1 a b 5\nL2 b c 6\n', { from: '2', to: '3' })).toMatchObject({
      brief: ['a-b 5', 'b-c 6'],
      sources: { from: 'column 2', to: 'column 3', weight: 'column 4' },
    });
    expect(cables('a b 1 2\nb c 3 4\n', { fromPort: '3', toPort: '4' })).toEqual(['a:1 b:2', 'b:3 c:4']);
  });

  test('in other formats', () => {
    const json = '{"links":[{"x":"a","y":"b","out":1,"in":2}]}';
    expect(cables(json, { from: 'x', to: 'y', fromPort: 'out', toPort: 'in' })).toEqual(['a:1 b:2']);
    expect(cables('graph { a:x -- b:y [taillabel=p] }', { fromPort: 'taillabel' })).toEqual(['a:p b:y']);
  });

  test.each([
    [file, { from: 'nope' }, /No column is "nope".*"Site A"/],
    [file, { from: 'Device B' }, /taken twice/],
    [file, { network: 'x' }, /\?network= does not apply/],
    ['graph { a -- b }', { from: 'x' }, /\?from= does not apply/],
    ['graph { a -- b }', { toPort: 'x' }, /No link has "x"/],
    ['{"links":[{"from":"a","to":"b"}]}', { delay: 'distance' }, /literally, so \?delay=/],
  ])('an option that cannot be honoured is refused: %#', (text, options, cause) => {
    expect(refusal(text, options)).toMatch(/^invalid-option/);
    expect(refusal(text, options)).toMatch(cause);
  });
});

describe('weights', () => {
  test.each([
    ['from,to,length,length_unit\na,b,400,m\nb,c,1.1,km\n', [400, 1100]],
    ['from,to,Length,Unit\na,b,6,Inches\nb,c,2,Feet\n', [6, 24]],
    ['a,b,400,m\nb,c,2,km\n', [400, 2000]],
    ['from,to,delay\na,b,5ms\nb,c,1s\n', [5, 1000]],
    ['from,to,cost,unit\na,b,4,sales\nb,c,2,labs\n', [4, 2]],
  ])('units are converted to the smallest: %j', (file, weights) => {
    expect(read(file).links.map(({ weight }) => weight)).toEqual(weights);
  });

  test.each(['1|2|0|bgp\n2|3|0|mlp\n', '1|2|-1\n2|3|0\n', '1 2 -1\n2 3 0\n'])('a code is no weight: %j', (file) => {
    expect(read(file)).toMatchObject({ brief: ['1-2 1', '2-3 1'], warned: expect.stringContaining('holds codes') });
  });

  test('other zeros are weights', () => {
    expect(read('1 2 0\n2 3 0\n')).toMatchObject({
      brief: ['1-2 0', '2-3 0'],
      warned: expect.stringContaining('Every'),
    });
    expect(read('1|2|0\n2|3|1\n').brief).toEqual(['1-2 0', '2-3 1']);
  });
});

describe('a matrix labelled only along the top', () => {
  test.each([
    ['a,b,c\n0,1,2\n1,0,3\n2,3,0\n', ['a-b 1', 'a-c 2', 'b-c 3']],
    ['a,b,c,d\nNaN,5,6,7\n5,0,,\n6,,0,\n7,,,0\n', ['a-b 5', 'a-c 6', 'a-d 7']],
    ['0,1,2,3\n0,5,,\n5,0,6,\n,6,0,7\n,,7,0\n', ['0-1 5', '1-2 6', '2-3 7']],
  ])('%j', (file, brief) => {
    expect(read(file)).toMatchObject({ format: 'matrix', brief });
  });

  test('may be longer than the rows that are sampled', () => {
    const labels = Array.from({ length: 120 }, (_, node) => `n${node}`);
    const rows = labels.map((_, row) => labels.map((_, column) => Math.abs(row - column)));
    expect(read([labels, ...rows].join('\n')).links).toHaveLength((120 * 119) / 2);
    expect(refusal([labels, ...rows.slice(0, -1)].join('\n'))).toContain('120 labels and 119 rows');
  });

  test('is not a list that happens to be square', () => {
    expect(read('from,to,cost\n0,1,2\n1,0,3\n2,3,0\n').format).toBe('csv');
  });
});
