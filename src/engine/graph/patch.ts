import { mergePatch } from '../../protocol/merge-patch.js';
import { Refusal } from '../../protocol/refusal.js';
import type { LinkAttributes, NodeAttributes, TopologyPatch } from '../../protocol/topologies.js';
import { UNMETERED } from '../meter.js';
import {
  checkAmount,
  checkLinkAttributes,
  linkAttributes,
  nodeAttributes,
  withLinkAttributes,
  withNodeAttributes,
} from './attributes.js';
import { cableOf } from './cables.js';
import { capacityOf } from './capacities.js';
import { findLinks, unknownLink } from './find-links.js';
import { assemble, type Graph } from './graph.js';
import { type Reshaping, reshape, resolveReshaping } from './reshape.js';
import { resolveNode } from './resolve.js';

/** What a patch changes, by index. It is a topology's log entry. The indexes are those after any reshaping. */
export interface Edits {
  reshaping?: Reshaping;
  links: [link: number, weight: number, up: number][];
  nodes: [node: number, up: number][];
  linkAttributes?: [link: number, LinkAttributes][];
  nodeAttributes?: [node: number, NodeAttributes][];
}

type LinkValues = LinkAttributes & { weight: number };
type LinkChange = Omit<
  NonNullable<TopologyPatch['links']>[number],
  'id' | 'from' | 'to' | 'fromPort' | 'toPort' | 'up'
>;

/** The graph after a patch, and the edits that lead there. Undefined when it changes nothing. */
export function patchGraph(before: Graph, patch: TopologyPatch): { graph: Graph; edits: Edits } | undefined {
  const reshaping = patch.add || patch.remove ? resolveReshaping(before, patch) : undefined;
  const reshaped = reshaping ? reshape(before, reshaping) : before;
  const edits = { ...resolveLinks(reshaped, patch), ...resolveNodes(reshaped, patch) };
  if (Object.values(edits).every((rows) => rows.length === 0) && !reshaping) return undefined;
  return { graph: applyEdits(reshaped, [edits]), edits: { reshaping, ...edits } };
}

export function applyEdits(start: Graph, edits: readonly Edits[]): Graph {
  let { shape, attributes } = start;
  let [linkWeight, linkUp, nodeUp] = [start.linkWeight.slice(), start.linkUp.slice(), start.nodeUp.slice()];
  for (const { reshaping, links, nodes, linkAttributes = [], nodeAttributes = [] } of edits) {
    if (reshaping) {
      const graph = reshape(assemble(shape, linkWeight, linkUp, nodeUp, attributes), reshaping);
      ({ shape, attributes } = graph);
      [linkWeight, linkUp, nodeUp] = [graph.linkWeight.slice(), graph.linkUp.slice(), graph.nodeUp.slice()];
    }
    for (const [link, weight, up] of links) [linkWeight[link], linkUp[link]] = [weight, up];
    for (const [node, up] of nodes) nodeUp[node] = up;
    attributes = withLinkAttributes(attributes, shape.linkCount, linkAttributes);
    attributes = withNodeAttributes(attributes, shape.nodeCount, nodeAttributes);
  }
  return assemble(shape, linkWeight, linkUp, nodeUp, attributes);
}

/** Where a patch names something twice, the later word counts. */
function resolveLinks(graph: Graph, { links = [] }: TopologyPatch): Pick<Edits, 'links' | 'linkAttributes'> {
  const ups = new Map<number, number>();
  const values = new Map<number, LinkValues>();
  /** The first links of the cables whose listings this patch has given one capacity. */
  const resized = new Set<number>();
  const valuesOf = (link: number): LinkValues =>
    values.get(link) ?? { weight: graph.linkWeight[link], ...linkAttributes(graph.attributes, link) };
  links.forEach(({ id, from, to, fromPort, toPort, up, ...change }, index) => {
    const where = `links[${index}]`;
    if (up === undefined && Object.values(change).every((value) => value === undefined)) {
      throw new Refusal('invalid-field', `${where} changes nothing. Give it "up", "weight" or another attribute.`);
    }
    const name = { id, from, to, fromPort, toPort };
    const named = findLinks(graph, name, where);
    if (named.length === 0) throw unknownLink(name);
    for (const [link, isFlipped] of named) {
      const cable = cableOf(graph, link);
      const sharesCapacity = cable.length > 1 && touchesCapacity(change);
      const isFirst = sharesCapacity && !resized.has(cable[0]);
      const old = isFirst
        ? withCapacities(valuesOf(link), capacityOf(graph, 2 * link), capacityOf(graph, 2 * link + 1))
        : valuesOf(link);
      if (sharesCapacity) resized.add(cable[0]);
      const changed = mergePatch(old, isFlipped ? flip(change, old, where) : change);
      checkAmount(changed.weight, `${where}.weight`);
      checkLinkAttributes(changed, where);
      values.set(link, changed);
      const { tags, risks, drain } = change;
      const { capacity: forth = Infinity, reverse: { capacity: back = forth } = {} } = changed;
      for (const twin of cable) {
        if (up !== undefined) ups.set(twin, Number(up));
        if (twin === link) continue;
        const other = mergePatch(valuesOf(twin), { tags, risks, drain });
        const isTurned = graph.shape.linkFrom[twin] !== graph.shape.linkFrom[link];
        values.set(
          twin,
          sharesCapacity ? withCapacities(other, isTurned ? back : forth, isTurned ? forth : back) : other,
        );
      }
    }
  });
  const rows = [...new Set([...values.keys(), ...ups.keys()])].map((link): Edits['links'][number] => [
    link,
    valuesOf(link).weight + 0,
    ups.get(link) ?? graph.linkUp[link],
  ]);
  const attributes = [...values]
    .map(([link, { weight, ...rest }]): [number, LinkAttributes] => [link, rest])
    .filter(([link, given]) =>
      differs(linkAttributes(withLinkAttributes({}, 1, [[0, given]]), 0), linkAttributes(graph.attributes, link)),
    );
  return {
    links: rows.filter(([link, weight, up]) => weight !== graph.linkWeight[link] || up !== graph.linkUp[link]),
    ...(attributes.length > 0 && { linkAttributes: attributes }),
  };
}

function resolveNodes(graph: Graph, { nodes = [] }: TopologyPatch): Pick<Edits, 'nodes' | 'nodeAttributes'> {
  const ups = new Map<number, number>();
  const values = new Map<number, NodeAttributes>();
  nodes.forEach(({ id, up, ...change }, index) => {
    if (up === undefined && Object.values(change).every((value) => value === undefined)) {
      throw new Refusal(
        'invalid-field',
        `nodes[${index}] changes nothing. Give it "up", "drain", "tags" or "transit".`,
      );
    }
    const node = resolveNode(graph, String(id), UNMETERED);
    if (up !== undefined) ups.set(node, Number(up));
    values.set(node, mergePatch(values.get(node) ?? nodeAttributes(graph.attributes, node), change));
  });
  const attributes = [...values].filter(([node, given]) =>
    differs(nodeAttributes(withNodeAttributes({}, 1, [[0, given]]), 0), nodeAttributes(graph.attributes, node)),
  );
  return {
    nodes: [...ups].filter(([node, up]) => up !== graph.nodeUp[node]),
    ...(attributes.length > 0 && { nodeAttributes: attributes }),
  };
}

const touchesCapacity = ({ capacity, reverse }: LinkChange): boolean =>
  capacity !== undefined || reverse === null || reverse?.capacity !== undefined;

/** A link cannot limit its own direction alone. The cable's other listing, which runs the other way, then does. */
function withCapacities(values: LinkValues, forth: number, back: number): LinkValues {
  const limit = (capacity: number): number | null => (capacity === Infinity || back === Infinity ? null : capacity);
  return mergePatch(values, { capacity: limit(forth), reverse: { capacity: back === forth ? null : limit(back) } });
}

const differs = (one: object, other: object): boolean => JSON.stringify(one) !== JSON.stringify(other);

/** A change that names a link from its other end, in the link's own terms. It matters only where directions differ. */
function flip(change: LinkChange, old: LinkValues, where: string): LinkChange {
  const flipped: Record<string, unknown> = { ...change };
  const reverse: Record<string, number | null> = {};
  for (const name of ['weight', 'delay', 'capacity'] as const) {
    const given = change.reverse === null ? null : change.reverse?.[name];
    if (given === undefined && old.reverse?.[name] === undefined) continue;
    const forth = change[name] === undefined ? (old.reverse?.[name] ?? old[name]) : change[name];
    flipped[name] = given === null ? forth : given;
    if (given !== null && name === 'capacity' && typeof forth !== 'number') {
      const detail = `${where} would limit the link's own direction and not its reverse. Give "capacity" too.`;
      throw new Refusal('invalid-topology', detail);
    }
    reverse[name] = given === null ? null : (forth ?? 0);
  }
  return { ...flipped, reverse };
}
