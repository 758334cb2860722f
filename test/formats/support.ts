import { readFileSync } from 'node:fs';
import { buildGraph } from '../../src/engine/graph/build.js';
import { type ReadLimits, type ReadOptions, readTopology } from '../../src/formats/read.js';
import { Refusal } from '../../src/protocol/refusal.js';
import { TopologyDocument } from '../../src/protocol/topologies.js';
import { validator } from '../../src/protocol/validate.js';

export const LIMITS = { maxUploadBytes: 1 << 24, maxNodes: 1_000_000, maxLinks: 1_000_000, maxNesting: 64 };

const validate = validator(TopologyDocument, 'topology');

/** Reads a file, and holds the result to the promise that it fits the schema and builds a graph. */
export function read(file: string | Uint8Array, options: ReadOptions = {}, limits: Partial<ReadLimits> = {}) {
  const reading = readTopology(typeof file === 'string' ? Buffer.from(file) : file, options, { ...LIMITS, ...limits });
  const { nodes = [], links } = validate(reading.document);
  if (reading.format !== 'json') {
    try {
      buildGraph(reading.document);
    } catch (error) {
      throw new Error('The document does not build a graph', { cause: error });
    }
  }
  return {
    ...reading,
    nodes,
    links,
    ids: nodes.map(({ id }) => id),
    brief: links.map(({ from, to, weight }) => `${from}-${to} ${weight}`),
    warned: reading.warnings.join('\n'),
  };
}

/** The refusal of a file, as `code: detail`. */
export function refusal(...request: Parameters<typeof read>) {
  try {
    return `accepted: ${read(...request).brief.slice(0, 5)}`;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    return `${error.code}: ${error.message}`;
  }
}

export const fixture = (name: string) => readFileSync(new URL(`fixtures/${name}`, import.meta.url), 'utf8');

export const graphml = (body: string, keys = '') =>
  `<?xml version="1.0"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">${keys}\n<graph edgedefault="undirected">\n${body}\n</graph></graphml>\n`;

const ARCS = [
  ['1', '2', 1.5],
  ['2', '3', 4],
] as const;
const BOTH_WAYS = ARCS.flatMap(([from, to, weight]) => [[from, to, weight] as const, [to, from, weight] as const]);
const json = (value: unknown) => JSON.stringify(value, null, 1);
const nodes = ['1', '2', '3'];
const arcsFrom = (node: string) =>
  BOTH_WAYS.filter(([from]) => from === node).map(([from, to]) => ({
    to,
    subnet: `10.0.${Number(from) + Number(to)}`,
  }));

/** One path, 1 - 2 - 3, in every format. */
export const SAMPLES = {
  json: json({ links: ARCS.map(([from, to, weight]) => ({ from, to, weight })) }),
  gml: 'graph [\nnode [\nid 1\nlabel "Köln"\nLatitude 50.9\nLongitude 6.9\n]\nnode [ id 2 ]\nnode [ id 3 ]\nedge [\nsource 1\ntarget 2\ncost 1.5\n]\nedge [ source 2 target 3 cost 4 ]\n]\n',
  graphml: graphml(
    [
      ...nodes.map((id) => `<node id="${id}"/>`),
      ...ARCS.map(([from, to, cost]) => `<edge source="${from}" target="${to}"><data key="d0">${cost}</data></edge>`),
    ].join('\n'),
    '<key id="d0" for="edge" attr.name="cost"/>',
  ),
  stp: '33D32945 STP File\nSECTION Graph\nNodes 3\nEdges 2\nE 1 2 1.5\nE 2 3 4\nEND\nEOF\n',
  dimacs: 'c a path\np sp 3 3\na 1 2 1.5\na 2 1 1.5\na 2 3 4\n',
  dot: '// a path\ngraph g {\nedge [cost=4]\n1:a -- 2 [cost="1.5"]\n2 -- subgraph s { 3 }\n}\n',
  edgelist: '1 2 1.5\n2 3 4\n',
  csv: 'from,to,cost,note\n1,2,1.5,"Köln, ""Süd"""\n2,3,4,\n',
  tsv: 'from\tto\tcost\n1\t2\t1.5\n2\t3\t4\n',
  matrix: ',1,2,3\n1,0,1.5,\n2,1.5,0,4\n3,,4,0\n',
  nodelink: json({
    nodes: nodes.map((id) => ({ id })),
    edges: ARCS.map(([source, target, weight]) => ({ source, target, weight })),
  }),
  netjson: json({ type: 'NetworkGraph', links: ARCS.map(([source, target, cost]) => ({ source, target, cost })) }),
  'ietf-network': json({
    'ietf-network:networks': {
      network: [
        {
          'network-id': 'core',
          node: nodes.map((id) => ({ 'node-id': id })),
          'ietf-network-topology:link': ARCS.map(([from, to, metric]) => ({
            'link-id': `${from} to ${to}`,
            source: { 'source-node': from },
            destination: { 'dest-node': to },
            'ietf-l3-unicast-topology:l3-link-attributes': { metric1: String(metric) },
          })),
        },
      ],
    },
  }),
  onos: json({
    links: ARCS.map(([from, to, latency]) => ({
      src: { device: from },
      dst: { device: to },
      annotations: { latency },
    })),
  }),
  ryu: json(ARCS.map(([from, to, delay]) => ({ src: { dpid: from }, dst: { dpid: to }, delay }))),
  containerlab: `name: path\ntopology:\n  nodes:\n${nodes.map((id) => `    ${id}:\n`).join('')}  links:\n${ARCS.map(
    ([from, to, weight]) => `    - endpoints: ["${from}:e2", "${to}:e1"]\n      vars: {weight: ${weight}}\n`,
  ).join('')}`,
  p4: json({ switches: { 1: {}, 2: {}, 3: {} }, links: ARCS.map(([from, to, weight]) => [from, to, { weight }]) }),
  gns3: json({
    topology: {
      nodes: nodes.map((name) => ({ node_id: `id-${name}`, name })),
      links: ARCS.map(([from, to]) => ({
        nodes: [from, to].map((name, port_number) => ({ node_id: `id-${name}`, adapter_number: 0, port_number })),
      })),
    },
  }),
  cml: `lab:\n  title: Köln\nnodes:\n${nodes.map((id) => `  - id: n${id}\n    label: "${id}"\n`).join('')}links:\n${ARCS.map(
    ([from, to]) => `  - {n1: n${from}, i1: i1, n2: n${to}, i2: i0}\n`,
  ).join('')}`,
  batfish: json({
    edges: ARCS.map(([from, to]) => ({
      node1: { hostname: from, interfaceName: 'e2' },
      node2: { hostname: to, interfaceName: 'e1' },
    })),
  }),
  frr: json({
    ted: {
      vertices: nodes.map((name) => ({ 'vertex-id': 10 + Number(name), name })),
      edges: BOTH_WAYS.map(([from, to, metric]) => ({
        'local-vertex-id': 10 + Number(from),
        'remote-vertex-id': 10 + Number(to),
        metric,
      })),
    },
  }),
  isis: `Area core:\nIS-IS Level-2 link-state database:\nLSP ID  PduLen  SeqNumber  Chksum  Holdtime  ATT/P/OL\n${nodes
    .map((name) => {
      const lines = arcsFrom(name).flatMap(({ to, subnet }) => [
        `  Extended Reachability: 0000.0000.000${to}.00 (Metric: 1)`,
        `  Extended IP Reachability: ${subnet}.0/24 (Metric: 1)`,
      ]);
      return `${name}.00-00  90  0x00000002  0x1a2b  1100  0/0/0\n  Hostname: ${name}\n${lines.join('\n')}\n`;
    })
    .join('')}  3 LSPs\n`,
  ospf: `OSPF Router with ID (1)\nRouter Link States (Area 0.0.0.0)\n${nodes
    .map((name) => {
      const links = arcsFrom(name).map(
        ({ to, subnet }) =>
          `Link connected to: another Router\n(Link ID) Router: ${to}\n(Link Data) Address: ${subnet}.${name}\nTOS 0 Metric: 1\n`,
      );
      return `LS age: 9\nLS Type: router-LSA\nAdvertising Router: ${name}\n${links.join('')}`;
    })
    .join('')}`,
  sndlib:
    '?SNDlib native format; type: network; version: 1.0\nNODES (\n1\n2\n3\n)\nLINKS (\nL1 ( 1 2 ) 0 0 1.5 0 ( )\nL2 ( 2 3 ) 0 0 4 0 ( )\n)\n',
  repetita:
    'NODES 3\nlabel x y\n1 0 0\n2 0 0\n3 0 0\n\nEDGES 2\nlabel src dest weight bw delay\ne0 0 1 1.5 1000 5\ne1 1 2 4 1000 5\n',
};
