import { describe, expect, test } from 'vitest';
import { owned } from '../support/owned.js';
import { startService } from '../support/service.js';
import { graphml, read, refusal } from './support.js';

describe('a null is no value', () => {
  test.each([
    ...['null', '~', 'NULL', ''].map(
      (none) => `links:\n  - from: a\n    to: b\n    id: ${none}\n    fromPort: ${none}\n    weight: ${none}\n`,
    ),
    '{"links": [{"source": "a", "target": "b", "fromPort": null}]}',
    'from,to,fromPort,toPort,id\na,b,null,N/A,None\n',
    'graph { a -- b [fromPort=None] }',
    'graph [ node [ id "a" ] node [ id "b" ] edge [ source "a" target "b" fromPort "null" ] ]',
    'topology:\n  nodes: {a: ~, b: null}\n  links:\n    - endpoints: [{node: a, interface: null}, {node: b}]\n',
  ])('%j', (file) => {
    expect(read(file).links).toEqual([{ from: 'a', to: 'b', weight: 1 }]);
  });

  test('in YAML, a quoted null is a name, and so is a key', () => {
    const lab =
      'topology:\n  nodes: {null: {}, b: {}}\n  links:\n    - endpoints: [{node: "null", interface: "null"}, b:e1]\n';
    expect(read(lab).links).toMatchObject([{ from: 'null', fromPort: 'null' }]);
    expect(refusal('links:\n  - {from: null, to: b}\n')).toMatch(/"from" is missing/);
  });
});

describe('a repeated key', () => {
  test.each([
    ['links:\n  - {from: a, to: b}\nlinks:\n  - {from: b, to: c}\n', 3, 'links'],
    ['links:\n  - from: a\n    to: b\n    from: b\n    to: c\n', 4, 'from'],
    ['topology:\n  nodes:\n    a: {kind: x}\n    a: {kind: y}\n', 4, 'a'],
    ['{"links": [{"from": "a", "to": "b"}],\n"links": []}', 2, 'links'],
    ['{"edges": [{"source": "a:\\"", "target": "b", "cost": 1,\n"c\\u006fst": 2}]}', 2, 'cost'],
    ['graph [ node [ id 1 ] node [ id 2 ]\nedge [ source 1 target 2 target 1 ] ]', 2, 'target'],
  ])('with another value is refused: %j', (file, line, key) => {
    expect(refusal(file)).toContain(`ambiguous-file: Line ${line}: "${key}" is given a second time`);
  });

  test.each([
    'links:\n  - from: a\n    to: b\n    to: b\n',
    'one: &one {from: a}\ntwo: &two {to: x}\nlinks:\n  - {from: a, to: b, <<: *one, <<: *two}\n',
    '{"_note": 1, "_note": 2, "edges": [{"source": "a", "target": "b", "target": "b"}]}',
  ])('that loses nothing is read: %j', (file) => {
    expect(read(file).brief).toEqual(['a-b 1']);
  });

  test.each([
    'graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 cost 3 cost 4 ] ]',
    graphml(
      '<node id="1"/><node id="2"/><edge source="1" target="2"><data key="cost">3</data><data key="cost">4</data></edge>',
    ),
  ])('for an attribute of a graph file is mentioned: %#', (file) => {
    expect(read(file)).toMatchObject({ brief: ['1-2 4'], warned: expect.stringMatching(/given twice.*"cost"/) });
  });
});

describe('capacities', () => {
  test('a speed without a unit is mentioned, and read once it has one', () => {
    const file = 'from,to,speed\na,b,100\n';
    expect(read(file).warned).toMatch(/"speed" has no unit.*\?capacityUnit=Gbps/);
    expect(read(file, { capacityUnit: 'Gbps' })).toMatchObject({ links: [{ capacity: 100_000 }], warnings: [] });
  });

  test('so is another column that may hold them', () => {
    expect(read('from,to,line rate,mtu\na,b,10G,9000\n').warnings).toEqual([
      expect.stringMatching(/\?capacity= .*: "line rate"\.$/),
    ]);
  });

  test.each([
    ['100GE', 100_000],
    ['100GbE', 100_000],
    ['2.5 GigE', 2500],
    ['10Gig', 10_000],
    ['100GBASE-LR4', 100_000],
    ['1000base-t', 1000],
  ])('a speed of %s', (speed, capacity) => {
    expect(read(`from,to,speed\na,b,${speed}\n`)).toMatchObject({ links: [{ capacity }], warnings: [] });
  });

  test('text in place of a number is refused with the unit', async () => {
    const { http } = await owned(startService());
    const link = { from: 'a', to: 'b' };
    await http
      .put('/v1/topologies/t')
      .send({ links: [link] })
      .expect(201);
    const answers = await Promise.all([
      http.put('/v1/topologies/t').send({ links: [{ ...link, capacity: '10G' }] }),
      http.patch('/v1/topologies/t').send({ links: [{ ...link, capacity: '10G' }] }),
      http.patch('/v1/topologies/t').send({ add: { links: [{ ...link, reverse: { capacity: '10G' } }] } }),
      http.put('/v1/sessions/s').send({ topology: 't', root: 'a', bandwidth: '10G' }),
      http.patch('/v1/topologies/t').send({ links: [{ ...link, delay: '1s' }] }),
    ]);
    expect(answers.map(({ body }) => /plain number, in (.*)\.$/.exec(body.detail)?.[1])).toEqual([
      ...Array(4).fill('Mbit/s'),
      'ms',
    ]);
  });
});

test('of two columns that could be the capacity, the one that is not read is named', () => {
  expect(read('from,to,cost,capacity,bandwidth\na,b,1,10,20\n').warnings.join()).toMatch(/"capacity".*"bandwidth"/);
});
