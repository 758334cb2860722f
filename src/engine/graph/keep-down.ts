import type { TopologyDocument } from '../../protocol/topologies.js';
import { linkAttributes, nodeAttributes } from './attributes.js';
import { cableOf } from './cables.js';
import { counterpart } from './compare.js';
import { findNode, type Graph, NONE, nodeId } from './graph.js';
import { applyEdits, type Edits } from './patch.js';

/** The indexes of the nodes and links for which an upload says `"up": true`, and those with `"drain": false`. */
export type SaidUp = Record<'nodes' | 'links', Record<'up' | 'undrained', number[]>>;

export function saidUp({ nodes = [], links }: TopologyDocument): SaidUp {
  const indexes = (rows: { up?: boolean; drain?: boolean }[]): SaidUp['links'] => ({
    up: rows.flatMap(({ up }, index) => (up ? index : [])),
    undrained: rows.flatMap(({ drain }, index) => (drain === false ? index : [])),
  });
  return { nodes: indexes(nodes), links: indexes(links) };
}

/** The uploaded graph, with all that was down or drained still so, unless the upload says otherwise. Its cables must have their numbers. */
export function keepDown(before: Graph, uploaded: Graph, said: SaidUp): Graph {
  const edits: Required<Omit<Edits, 'reshaping'>> = { links: [], nodes: [], linkAttributes: [], nodeAttributes: [] };
  const { nodeDrain, linkDrain } = before.attributes;
  const [nodesUp, nodesUndrained] = [new Set(said.nodes.up), new Set(said.nodes.undrained)];
  for (let node = 0; node < before.shape.nodeCount; node++) {
    const [isDown, isDrained] = [!before.nodeUp[node], nodeDrain?.[node]];
    const now = isDown || isDrained ? findNode(uploaded, nodeId(before, node)) : NONE;
    if (now === NONE) continue;
    if (isDown && !nodesUp.has(now)) edits.nodes.push([now, 0]);
    if (isDrained && !nodesUndrained.has(now))
      edits.nodeAttributes.push([now, { ...nodeAttributes(uploaded.attributes, now), drain: true }]);
  }
  const [linksUp, linksUndrained] = [said.links.up, said.links.undrained].map(
    (links) => new Set(links.flatMap((link) => cableOf(uploaded, link))),
  );
  for (let link = 0; link < before.shape.linkCount; link++) {
    const [isDown, isDrained] = [!before.linkUp[link], linkDrain?.[link]];
    const [same] = isDown || isDrained ? counterpart(uploaded, before, link) : [NONE];
    for (const now of same === NONE ? [] : cableOf(uploaded, same)) {
      if (isDown && !linksUp.has(now)) edits.links.push([now, uploaded.linkWeight[now], 0]);
      if (isDrained && !linksUndrained.has(now))
        edits.linkAttributes.push([now, { ...linkAttributes(uploaded.attributes, now), drain: true }]);
    }
  }
  return applyEdits(uploaded, [edits]);
}
