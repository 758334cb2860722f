/** The formats that are a list of links at some path of a JSON or YAML document. `layout-reader.ts` reads them all. */

import type { Conventions } from '../../parsed/topology.js';
import { at, type Fields, isFields, itemsAt } from './records.js';

export type LayoutFormat = 'onos' | 'ryu' | 'containerlab' | 'p4' | 'gns3' | 'cml' | 'batfish';

/** A path is keys and indexes with dots between them. `a|b` is the first of the two that is there, and '' the whole. */
export interface Layout {
  format: LayoutFormat;
  /** The document is of this format if something is at each of these paths. */
  marks: string[];
  /** Where the network is, when not at the top. */
  within?: string;
  /** A list of records with an id, or a map from ids to records, or a list of ids. */
  nodes?: { at: string; id?: string; label?: string; areHosts?: boolean }[];
  links: string;
  /** What stands for `$` in `node` and `port`, at each end. */
  sides: [from: string, to: string];
  node: string;
  /** With several paths, the port is their values with slashes between them. */
  port?: string | string[];
  /** Splits an end that is one string into its node and its port. */
  joined?: RegExp;
  /** Ends that are not in the network, unless a node has the name. A link to one is skipped, as is one with one end. */
  outside?: RegExp;
  /** A link with one end is an error. */
  needsBothEnds?: boolean;
  namesIgnoreCase?: boolean;
  /** It lists what people or LLDP say is cabled, and not what a lab or a controller has. */
  isInventory?: boolean;
  /** The port's name, where links give only its id. */
  portNames?: (node: Fields) => [id: unknown, name: unknown][];
  /** A link's attributes. Keys that are its `sides` are left out. */
  attributes?: (link: unknown, network: unknown) => unknown;
  conventions?: Conventions;
}

const LAB: Conventions = { costAttribute: 'weight', onlyOwnCost: true, direction: 'multigraph' };

const fieldsAt = (value: unknown, path: string): Fields => {
  const found = at(value, path);
  return isFields(found) ? found : {};
};

const CONTAINERLAB = {
  format: 'containerlab',
  nodes: [{ at: 'nodes', id: 'shortname|name|id' }],
  links: 'links',
  outside: /^(host|mgmt-net|macvlan|vxlan|vxlan-stitch|dummy|remote)$/,
  attributes: (link: unknown) => ({ labels: at(link, 'labels'), vars: at(link, 'vars') }),
  conventions: LAB,
} satisfies Partial<Layout>;

const P4 = {
  format: 'p4',
  nodes: [{ at: 'hosts', areHosts: true }, { at: 'switches' }, { at: 'routers' }],
  links: 'links',
  sides: ['0', '1'],
  node: '$',
  joined: /^(.+)-p(\d+)$/,
  needsBothEnds: true,
  // The tutorials write [a, b, latency, bandwidth], and P4-Utils [a, b, {options}].
  attributes: (link: unknown, network: unknown) => ({
    delay: at(network, 'default.delay|default_delay'),
    bw: at(network, 'default.bw|default_bw'),
    weight: at(network, 'default.weight|default_link_weight'),
    ...(isFields(at(link, '2'))
      ? fieldsAt(link, '2')
      : { ...given('delay', at(link, '2')), ...given('bw', at(link, '3')) }),
  }),
  conventions: { ...LAB, capacity: ['bw', 'Mbit/s'], delay: ['delay', 'ms'] },
} satisfies Partial<Layout>;

export const LAYOUTS: Layout[] = [
  {
    format: 'ryu',
    marks: ['links.0.src.dpid|0.src.dpid'],
    links: 'links|',
    sides: ['src', 'dst'],
    node: '$.dpid|$.host',
    port: '$.port_no',
    needsBothEnds: true,
    attributes: (link) => link,
  },
  {
    format: 'onos',
    marks: ['links.0.src.device|links.0.src.host|0.src.device|0.src.host'],
    links: 'links|',
    sides: ['src', 'dst'],
    node: '$.device|$.host',
    port: '$.port',
    needsBothEnds: true,
    attributes: withLatencyInNanoseconds,
    conventions: { capacity: ['bandwidth', 'Mbit/s'], delay: ['latency', 'ns'] },
  },
  {
    format: 'gns3',
    marks: ['topology.nodes.0.node_id'],
    within: 'topology',
    nodes: [{ at: 'nodes', id: 'node_id', label: 'name' }],
    links: 'links',
    sides: ['0', '1'],
    node: 'nodes.$.node_id',
    port: ['nodes.$.adapter_number', 'nodes.$.port_number'],
    attributes: (link) => ({
      delay: at(link, 'filters.delay.0|filters.latency.0'),
      ...(at(link, 'suspend') !== undefined && { up: at(link, 'suspend') !== true }),
    }),
    conventions: { ...LAB, namedByLabel: true, delay: ['delay', 'ms'] },
  },
  {
    ...CONTAINERLAB,
    marks: ['clab', 'nodes'],
    sides: ['a', 'z'],
    node: '$.node|endpoints.$.node',
    port: '$.interface|endpoints.$.interface',
  },
  { ...P4, marks: ['links.0.1', 'switches|hosts'] },
  { ...P4, marks: ['topology.links.0.1', 'topology.switches|topology.hosts'], within: 'topology' },
  { ...P4, marks: ['targets.*.links.0.1'], within: 'targets.*' },
  {
    ...CONTAINERLAB,
    marks: [
      'topology.links.*.endpoints|topology.links.*.endpoint|topology.nodes.*.kind|topology.kinds|topology.defaults',
    ],
    within: 'topology',
    sides: ['0', '1'],
    node: 'endpoints.$.node|endpoints.$',
    port: 'endpoints.$.interface',
    joined: /^([^:]+):(.+)$/,
  },
  {
    format: 'cml',
    marks: ['links.0.n1|nodes.0.node_definition', 'links.0.i1|lab'],
    nodes: [{ at: 'nodes', id: 'id', label: 'label' }],
    links: 'links',
    sides: ['1', '2'],
    node: 'n$',
    port: 'i$',
    needsBothEnds: true,
    portNames: (node) => itemsAt(node, 'interfaces').map((port) => [at(port, 'id'), at(port, 'label')]),
    attributes: (link) => {
      const { enabled, bandwidth, latency } = fieldsAt(link, 'conditioning');
      return String(enabled) === 'false' ? {} : { bandwidth: Number(bandwidth) === 0 ? undefined : bandwidth, latency };
    },
    conventions: { ...LAB, namedByLabel: true, capacity: ['bandwidth', 'kbit/s'], delay: ['latency', 'ms'] },
  },
  {
    format: 'batfish',
    marks: ['edges.0.node1.hostname'],
    links: 'edges',
    sides: ['node1', 'node2'],
    node: '$.hostname',
    port: '$.interfaceName',
    needsBothEnds: true,
    namesIgnoreCase: true,
    isInventory: true,
  },
];

function given(name: string, value: unknown): Fields {
  return value === undefined ? {} : { [name]: value };
}

/** ONOS gives a latency in nanoseconds, or as Java prints a duration. */
function withLatencyInNanoseconds(link: unknown): unknown {
  const latency = at(link, 'latency|annotations.latency');
  const seconds = typeof latency === 'string' ? /^PT(\d{1,2}(\.\d{1,9})?)S$/.exec(latency)?.[1] : undefined;
  return seconds === undefined ? link : { ...fieldsAt(link, ''), latency: Number(`${seconds}e9`) };
}
