/** How an uploaded file is read, and what the answer says of that. */
import { type Static, type TOptional, type TString, Type } from '@sinclair/typebox';
import { OneOf } from './common.js';

export const TOPOLOGY_FORMATS = [
  'json',
  'gml',
  'graphml',
  'stp',
  'dimacs',
  'dot',
  'edgelist',
  'csv',
  'tsv',
  'matrix',
  'nodelink',
  'netjson',
  'ietf-network',
  'onos',
  'ryu',
  'containerlab',
  'p4',
  'gns3',
  'cml',
  'batfish',
  'frr',
  'isis',
  'ospf',
  'sndlib',
  'repetita',
] as const;
export type TopologyFormat = (typeof TOPOLOGY_FORMATS)[number];

/** What is merged, left out or refused in an inventory, unless `?keep=` names it. */
export const KEEPABLE = ['subinterfaces', 'spellings', 'management', 'power', 'console', 'panels'] as const;
export type Keepable = (typeof KEEPABLE)[number];

const Text = (description: string): TOptional<TString> => Type.Optional(Type.String({ description }));

/** How to read an uploaded file. */
export const ReadOptions = Type.Object({
  format: Type.Optional(OneOf(TOPOLOGY_FORMATS, { description: 'Overrides the format that the bytes suggest.' })),
  network: Text('The name or number of one network, in a file that holds several.'),
  from: Text("The column or key of a link's first end."),
  to: Text("The column or key of a link's second end."),
  fromPort: Text("The column or attribute of the first end's port, or `none`."),
  toPort: Text("The column or attribute of the second end's port, or `none`."),
  weight: Text('An attribute or column, `hops`, or `distance` (great-circle km).'),
  capacity: Text('An attribute or column, or `none`.'),
  capacityUnit: Text('The unit of capacities that have none, such as `kbps`.'),
  delay: Text('An attribute or column, `distance` (5 µs a km), or `none`.'),
  delayUnit: Text('The unit of delays that have none, such as `us`.'),
  directed: Type.Optional(Type.Boolean({ description: "Keeps the values of a link's two directions apart." })),
  nodeId: Text("`label` makes a file's labels the node ids."),
  oneWay: Type.Optional(
    OneOf(['down', 'up'], { description: "In a routing protocol's database: a link that only one end advertises." }),
  ),
  keep: Text(`What an inventory keeps as it is listed, with commas between: \`all\`, or ${KEEPABLE.join(', ')}.`),
});
export type ReadOptions = Static<typeof ReadOptions>;

export const Sources = Type.Object(
  {
    from: Type.String(),
    to: Type.String(),
    fromPort: Type.Optional(Type.String()),
    toPort: Type.Optional(Type.String()),
    weight: Type.String(),
    capacity: Type.Optional(Type.String()),
    capacityUnit: Text('What the capacities were converted from.'),
    delay: Type.Optional(Type.String()),
    delayUnit: Text('What the delays were converted from.'),
    tags: Type.Optional(Type.String()),
    risks: Type.Optional(Type.String()),
  },
  { description: 'The column, attribute or path in the file from which each field of the links was read.' },
);
export type Sources = Static<typeof Sources>;
