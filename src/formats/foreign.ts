/** Formats that are recognised only to be refused by name, with a way to convert them. */

import { Refusal } from '../protocol/refusal.js';
import { linesOf } from './lines.js';
import { at } from './parsers/json/records.js';

type Foreign<Sign> = [name: string, sign: Sign, remedy: string];

const HEAD_LENGTH = 65_536;
const AS_TABLE = 'Write its links as a table with the columns from and to';
const networkx = (reader: string): string => `Convert it with NetworkX: nx.write_graphml(nx.${reader}(FILE), OUT)`;
const igraph = (reader: string): string => `Convert it with igraph: Graph.${reader}(FILE).write_graphml(OUT)`;
const BY_GEPHI = 'Open it in Gephi, and export it as GraphML';

const TEXTS: Foreign<RegExp | ((text: string) => boolean)>[] = [
  ['a Pajek network', /^\*vertices[ \t]+\d+/im, networkx('read_pajek')],
  [
    'a Rocketfuel map (.cch)',
    /^-?\d+ +@\S.{0,200}\(\d+\).{0,40}->/m,
    "Send the same map's weights.intra or latencies.intra, or convert it with FNSS's parse_rocketfuel_isp_map",
  ],
  [
    "the output of Mininet's `links`",
    /^[^\s<]{1,200}-eth\d+<->\S+-eth\d+/m,
    "Convert it with sed -E 's/(.*)-(eth[0-9]+)<->(.*)-(eth[0-9]+).*/\\1,\\2,\\3,\\4/'",
  ],
  ["the output of Mininet's `net`", /^\S+ (lo: +)?\S{1,200}-eth\d+:\S+-eth\d+/m, AS_TABLE],
  [
    'a BRITE topology',
    /^Topology: *\( *\d+ Nodes, *\d+ Edges/m,
    "Convert it with FNSS's parse_brite, or send columns 2 to 4 of its Edges",
  ],
  [
    "a list of REPETITA's traffic demands",
    /^DEMANDS\b.{0,20}\s+label\s+src\s+dest\b/m,
    'Send the .graph file that it belongs to',
  ],
  ['an Inet topology', isInet, 'Remove the line of counts and the rows of nodes: the rest is a list of links'],
  ['in the Trivial Graph Format (TGF)', isTgf, 'Send the lines below the "#", or save it from yEd as GraphML'],
  [
    'a TSPLIB problem',
    /^(NODE_COORD|EDGE_WEIGHT)_SECTION\b/m,
    'Convert it with tsplib95: nx.write_graphml(tsplib95.load(FILE).get_graph(), OUT)',
  ],
  ['a LEDA graph', /^LEDA\.GRAPH\b/m, networkx('read_leda')],
  ['a UCINET DL file', /^dl[ \t\n,]{1,20}n *= *\d/im, igraph('Read_DL')],
  ['a GUESS file (GDF)', /^(node|edge)def>/im, BY_GEPHI],
  ['a Mermaid diagram', /^(graph|flowchart) +(TB|TD|BT|RL|LR);? *$/m, AS_TABLE],
  ['a PlantUML diagram', /^@startuml\b/m, AS_TABLE],
  ['an ns-2 script', /^\$ns_? +(duplex|simplex)-link /m, AS_TABLE],
  [
    "one device's table of LLDP or CDP neighbours",
    /^(Device ID +Local Int|Port +Neighbor Device ID|Local Interface +Parent Interface)/m,
    'It does not name the device itself: write a table with the columns device, port, peer device and peer port',
  ],
];

const XML_ROOTS: Foreign<RegExp>[] = [
  ['GEXF', /^gexf$/, networkx('read_gexf')],
  ['a draw.io diagram', /^(mxfile|mxgraphmodel)$/, AS_TABLE],
  ['XGMML', /^graph$/, 'Export it from Cytoscape as GraphML'],
  ['an EVE-NG lab', /^lab$/, AS_TABLE],
  [
    'a VIRL or YANG topology',
    /^(topology|networks?|network-topology|rpc-reply|data)$/,
    'Import a VIRL lab into CML and download it, or fetch YANG data as JSON',
  ],
];

/** By the paths of `layouts.ts`. */
const DOCUMENTS: Foreign<string>[] = [
  ['Cytoscape JSON', 'elements.edges|elements.nodes', "Convert it with jq '.elements | map_values(map(.data))'"],
  [
    'Cytoscape JSON',
    '*.data.source|elements.*.data.source',
    "Convert it with jq '[(.elements? // .)[].data | select(.source)]'",
  ],
  [
    'in the JSON Graph Format',
    'graph.edges|graphs.0.edges',
    "Convert it with jq '{edges: (.graph // .graphs[0]).edges}'",
  ],
  ['a GNPy network', 'connections.0.from_node', "Convert it with jq '{edges: .connections}'"],
  ['GeoJSON', 'features.0.geometry', AS_TABLE],
  ['a TopoJSON map', 'arcs.0', AS_TABLE],
  [
    "an answer of NetBox's or Nautobot's API",
    'results.0.a_terminations|results.0.termination_a_type',
    'Export the cables as CSV, with the device and the termination of each side',
  ],
  [
    'a GNS3 project from before version 2',
    'topology.links.0.source_node_id',
    'Open it in a current GNS3, which converts it',
  ],
  ['a p4app.json without links', 'targets|p4_src', 'Send the topology file that it names'],
  [
    'a netlab topology',
    'provider|defaults.device|module',
    'Run netlab create -p clab, and send the clab.yml that it writes',
  ],
];

function refusal([name, , remedy]: Foreign<unknown>): Refusal {
  return new Refusal('unreadable-file', `The file is ${name}, which is not read. ${remedy}.`);
}

export function refuseForeignText(text: string): void {
  const head = text.slice(0, HEAD_LENGTH);
  const foreign = TEXTS.find(([, sign]) => (sign instanceof RegExp ? sign.test(head) : sign(text)));
  if (foreign) throw refusal(foreign);
}

/** What to add to the refusal of an XML file with this root. */
export function adviceOnXml(root: string): string {
  const [name, , remedy] = XML_ROOTS.find(([, sign]) => sign.test(root)) ?? [];
  return name === undefined ? ' or SNDlib' : `: it looks like ${name}. ${remedy}`;
}

/** The refusal of a document that is in none of our dialects. */
export function foreignDocument(root: unknown, syntax: 'JSON' | 'YAML'): Refusal {
  const foreign = DOCUMENTS.find(([, path]) => at(root, path) !== undefined);
  if (foreign) return refusal(foreign);
  if (syntax === 'YAML' && typeof at(root, 'links.0') === 'string') return refusal(DOCUMENTS[DOCUMENTS.length - 1]);
  const own = '{"links": [{"from": "A", "to": "B"}]}';
  return new Refusal(
    'unreadable-file',
    `The file is ${syntax}, but in no topology format that is known. Convert it to ${own}.`,
  );
}

/** `nodes links`, then `id x y` for each node in order, then the links. */
function isInet(text: string): boolean {
  const counts = /^\s*(\d+)[ \t]+(\d+)[ \t]*\n/.exec(text.slice(0, 100));
  if (!counts) return false;
  const [nodes, links] = [Number(counts[1]), Number(counts[2])];
  let rows = 0;
  for (const [content] of linesOf(text.slice(counts[0].length))) {
    const words = content.trim().split(/\s+/, 4);
    if (words[0] === '') continue;
    if (rows < nodes && (words.length !== 3 || words[0] !== String(rows))) return false;
    rows++;
  }
  return nodes > 1 && links > 0 && rows === nodes + links;
}

/** `id label` for each node, a lone `#`, and then links between those ids. */
function isTgf(text: string): boolean {
  if (!/^#[ \t]*$/m.test(text)) return false;
  const ids = new Set<string>();
  const labels: string[] = [];
  let links = -1;
  for (const [content] of linesOf(text)) {
    const [first, second] = content.trim().split(/\s+/, 2);
    if (first === '') continue;
    if (links >= 0) {
      if (!ids.has(first) || !ids.has(second)) return false;
      links++;
    } else if (first === '#' && second === undefined) links = 0;
    else if (ids.has(first)) return false;
    else {
      ids.add(first);
      if (second !== first) labels.push(second);
    }
  }
  return links > 0 && !labels.some((label) => ids.has(label));
}
