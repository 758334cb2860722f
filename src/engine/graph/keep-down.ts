import type { TopologyDocument } from '../../protocol/topologies.js';
import { cableOf } from './cables.js';
import { counterpart } from './compare.js';
import { findNode, type Graph, NONE, nodeId } from './graph.js';
import { applyEdits, type Edits } from './patch.js';

/** The indexes of the nodes and links for which an upload says `"up": true`. */
export type SaidUp = Record<'nodes' | 'links', number[]>;

export function saidUp({ nodes = [], links }: TopologyDocument): SaidUp {
  const indexes = (rows: { up?: boolean }[]): number[] => rows.flatMap(({ up }, index) => (up ? index : []));
  return { nodes: indexes(nodes), links: indexes(links) };
}

/** The uploaded graph, with all that was down before still down, unless the upload says that it is up. Its cables must have their numbers. */
export function keepDown(before: Graph, uploaded: Graph, said: SaidUp): Graph {
  const nodesUp = new Set(said.nodes);
  const linksUp = new Set(said.links.flatMap((link) => cableOf(uploaded, link)));
  const edits: Edits = { links: [], nodes: [] };
  for (let node = 0; node < before.shape.nodeCount; node++) {
    const now = before.nodeUp[node] ? NONE : findNode(uploaded, nodeId(before, node));
    if (now !== NONE && !nodesUp.has(now)) edits.nodes.push([now, 0]);
  }
  for (let link = 0; link < before.shape.linkCount; link++) {
    const [same] = before.linkUp[link] ? [NONE] : counterpart(uploaded, before, link);
    for (const now of same === NONE ? [] : cableOf(uploaded, same)) {
      if (!linksUp.has(now)) edits.links.push([now, uploaded.linkWeight[now], 0]);
    }
  }
  return applyEdits(uploaded, [edits]);
}
