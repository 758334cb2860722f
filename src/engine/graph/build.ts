import { quote, Refusal } from '../../protocol/refusal.js';
import type { TopologyDocument } from '../../protocol/topologies.js';
import { sharedFloat64, sharedInt32 } from './arrays.js';
import {
  checkAmount,
  checkLinkAttributes,
  hasLinkAttributes,
  withLinkAttributes,
  withNodeAttributes,
} from './attributes.js';
import { numberCables, withCableNumbers } from './cable-numbers.js';
import { assemble, type Graph, type Shape } from './graph.js';
import { nameLinks } from './link-ids.js';
import { packStrings } from './strings.js';

type Nodes = NonNullable<TopologyDocument['nodes']>;

/** Nodes are numbered as `nodes` lists them, then as links first name them; links keep their order. So do cables, unless their numbers are given. */
export function buildGraph({ nodes = [], links }: TopologyDocument, cableNumbers?: ArrayLike<number>): Graph {
  const indexOf = indexNodes(nodes);
  const intern = (id: string): number => indexOf.get(id) ?? indexOf.set(id, indexOf.size).size - 1;
  const linkFrom = sharedInt32(links.length);
  const linkTo = sharedInt32(links.length);
  const linkWeight = new Float64Array(links.length);
  const linkUp = new Uint8Array(links.length);
  links.forEach(({ from, to, weight = 1, up = true }, link) => {
    checkAmount(weight, `links[${link}].weight`);
    linkFrom[link] = intern(String(from));
    linkTo[link] = intern(String(to));
    linkWeight[link] = weight + 0; // Turns -0 into 0, as storing it would.
    linkUp[link] = Number(up);
  });

  const ids = [...indexOf.keys()];
  const lat = sharedFloat64(ids.length).fill(Number.NaN);
  const lon = sharedFloat64(ids.length).fill(Number.NaN);
  const nodeUp = new Uint8Array(ids.length).fill(1);
  nodes.forEach((node, index) => {
    lat[index] = (node.lat ?? Number.NaN) + 0;
    lon[index] = (node.lon ?? Number.NaN) + 0;
    nodeUp[index] = Number(node.up ?? true);
  });

  const nodeRows = [...nodes.entries()].filter(
    ([, { tags, transit, drain }]) => (tags ?? transit ?? drain) !== undefined,
  );
  const labels = ids.map((_, node) => nodes[node]?.label ?? '');
  const ports = (end: 'fromPort' | 'toPort'): string[] => links.map((link) => String(link[end] ?? ''));
  const shape: Shape = {
    nodeCount: ids.length,
    linkCount: links.length,
    nodeIds: packStrings(ids, true),
    labels: packStrings(labels, true),
    lat,
    lon,
    linkIds: packStrings(nameLinks(links), true),
    linkFrom,
    linkTo,
    fromPorts: packStrings(ports('fromPort'), false),
    toPorts: packStrings(ports('toPort'), false),
    ...buildArcs(ids.length, linkFrom, linkTo),
  };
  const linkRows = [...links.entries()].filter(([, link]) => hasLinkAttributes(link));
  for (const [index, link] of linkRows) checkLinkAttributes(link, `links[${index}]`);
  const attributes = withNodeAttributes(withLinkAttributes({}, links.length, linkRows), ids.length, nodeRows);
  const graph = assemble(shape, linkWeight, linkUp, nodeUp, attributes);
  return cableNumbers ? withCableNumbers(graph, cableNumbers) : numberCables(graph);
}

function indexNodes(nodes: Nodes): Map<string, number> {
  const indexOf = new Map<string, number>();
  nodes.forEach(({ id, lat, lon }, index) => {
    const refuse = (why: string): Refusal =>
      new Refusal('invalid-topology', `Node ${quote(String(id))} (nodes[${index}]) ${why}.`);
    if (indexOf.has(String(id))) throw refuse('is listed twice. Give each node its own id');
    if ((lat === undefined) !== (lon === undefined)) throw refuse('needs both "lat" and "lon", or neither');
    if (Math.abs(lat ?? 0) > 90) throw refuse(`has "lat" ${lat}, outside -90 to 90`);
    if (Math.abs(lon ?? 0) > 360) throw refuse(`has "lon" ${lon}, outside -360 to 360`);
    indexOf.set(String(id), index);
  });
  return indexOf;
}

function buildArcs(
  nodeCount: number,
  from: Int32Array,
  to: Int32Array,
): Pick<Shape, 'firstArc' | 'arcTarget' | 'arcLink'> {
  const firstArc = sharedInt32(nodeCount + 1);
  for (let link = 0; link < from.length; link++) {
    if (from[link] === to[link]) continue;
    firstArc[from[link] + 1]++;
    firstArc[to[link] + 1]++;
  }
  for (let node = 0; node < nodeCount; node++) firstArc[node + 1] += firstArc[node];
  const arcTarget = sharedInt32(firstArc[nodeCount]);
  const arcLink = sharedInt32(firstArc[nodeCount]);
  const next = firstArc.slice();
  const addArc = (source: number, target: number, link: number): void => {
    arcTarget[next[source]] = target;
    arcLink[next[source]++] = link;
  };
  for (let link = 0; link < from.length; link++) {
    if (from[link] === to[link]) continue;
    addArc(from[link], to[link], link);
    addArc(to[link], from[link], link);
  }
  return { firstArc, arcTarget, arcLink };
}
