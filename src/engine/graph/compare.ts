import { nodeAttributes, wordsAt } from './attributes.js';
import { capacityOf, delayOf, weightOf } from './directions.js';
import { findLink, findNode, type Graph, type GraphChange, isLive, linkId, NONE, nodeId } from './graph.js';
import { stringAt } from './strings.js';

export function compareGraphs(before: Graph, after: Graph): GraphChange {
  const improved: number[] = [];
  const worsened: number[] = [];
  const isSameShape = before.shape === after.shape;
  const hasColumns = Object.keys({ ...before.attributes, ...after.attributes }).length > 0;
  const isPlain = isSameShape && !hasColumns;
  const isKept = new Uint8Array(isSameShape ? 0 : before.shape.linkCount);
  for (let link = 0; link < after.shape.linkCount; link++) {
    const [old, isFlipped] = isSameShape ? [link, false] : counterpart(before, after, link);
    if (!isSameShape && old !== NONE) isKept[old] = 1;
    const [wasLive, isLiveNow] = [old !== NONE && isLive(before, old), isLive(after, link)];
    let [isBetter, isWorse] = [isLiveNow && !wasLive, wasLive && !isLiveNow];
    if (isPlain && wasLive && isLiveNow) {
      isBetter = after.linkWeight[link] < before.linkWeight[link];
      isWorse = after.linkWeight[link] > before.linkWeight[link];
    } else if (wasLive && isLiveNow) {
      for (const side of [0, 1]) {
        const [was, now] = [2 * old + (side ^ Number(isFlipped)), 2 * link + side];
        const rises = [
          weightOf(after, now) - weightOf(before, was),
          delayOf(after, now) - delayOf(before, was),
          capacityOf(before, was) - capacityOf(after, now),
        ];
        isBetter ||= rises.some((rise) => rise < 0);
        isWorse ||= rises.some((rise) => rise > 0);
      }
      const isRelabelled =
        !sharesWords(before, after) && wordsOf(before, old, isFlipped) !== wordsOf(after, link, false);
      if (isRelabelled) isBetter = isWorse = true;
    }
    if (isBetter) improved.push(link);
    if (isWorse) worsened.push(link);
  }
  const { reverseWeight, reverseDelay, isHost } = before.attributes;
  const mayBecomeSymmetric =
    (reverseWeight ?? reverseDelay ?? isHost) !== undefined &&
    (!isSameShape ||
      before.attributes !== after.attributes ||
      before.linkWeight.some((weight, link) => weight !== after.linkWeight[link]));
  const dropped: string[] = [];
  for (let old = 0; old < isKept.length; old++) if (!isKept[old]) dropped.push(linkId(before, old));
  return { improved, worsened, dropped, nodes: changedNodes(before, after), mayBecomeSymmetric };
}

function changedNodes(before: Graph, after: Graph): string[] {
  const changed: string[] = [];
  const isSameShape = before.shape === after.shape;
  const [hasSameWords, textOf] = [
    sharesWords(before, after),
    ({ attributes }: Graph, node: number): string => JSON.stringify(nodeAttributes(attributes, node)),
  ];
  const hasWords = [before, after].some(({ attributes }) => attributes.nodeTags ?? attributes.isHost);
  for (let node = 0; node < after.shape.nodeCount; node++) {
    const old = isSameShape ? node : findNode(before, nodeId(after, node));
    const isSame = old !== NONE && before.nodeUp[old] === after.nodeUp[node];
    if (!isSame || (hasWords && !hasSameWords && textOf(before, old) !== textOf(after, node)))
      changed.push(nodeId(after, node));
  }
  for (let old = 0; !isSameShape && old < before.shape.nodeCount; old++) {
    if (findNode(after, nodeId(before, old)) === NONE) changed.push(nodeId(before, old));
  }
  return changed;
}

/** True when the two cannot differ in ports, tags, risks or hosts. */
function sharesWords({ shape, attributes: one }: Graph, { shape: otherShape, attributes: other }: Graph): boolean {
  const columns = ['linkTags', 'risks', 'nodeTags', 'isHost'] as const;
  return shape === otherShape && columns.every((name) => one[name] === other[name]);
}

/** All that a link and its ends have that is no amount. A change in it can help one session and hurt another. */
function wordsOf({ shape, attributes }: Graph, link: number, isFlipped: boolean): string {
  const ends = [
    [shape.linkFrom[link], stringAt(shape.fromPorts, link)],
    [shape.linkTo[link], stringAt(shape.toPorts, link)],
  ] as const;
  const [one, other] = ends.map(([node, port]) =>
    attributes.nodeTags || attributes.isHost
      ? JSON.stringify([port, ...wordsAt(attributes.nodeTags, node), ...(attributes.isHost?.[node] ? [0] : [])])
      : JSON.stringify([port]),
  );
  const own = JSON.stringify([wordsAt(attributes.linkTags, link), wordsAt(attributes.risks, link)]);
  return isFlipped ? other + one + own : one + other + own;
}

/** The link of `before` with the same id and the same two ends, or NONE, and whether it is listed the other way round. */
export function counterpart(before: Graph, after: Graph, link: number): [link: number, isFlipped: boolean] {
  const old = findLink(before, linkId(after, link));
  if (old === NONE) return [NONE, false];
  const from = findNode(before, nodeId(after, after.shape.linkFrom[link]));
  const to = findNode(before, nodeId(after, after.shape.linkTo[link]));
  const [oldFrom, oldTo] = [before.shape.linkFrom[old], before.shape.linkTo[old]];
  if (from === oldFrom && to === oldTo) return [old, false];
  return from === oldTo && to === oldFrom ? [old, true] : [NONE, false];
}
