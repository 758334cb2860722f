import { nodeAttributes, wordsAt } from './attributes.js';
import { cableNumber, linksBetween } from './cables.js';
import { capacityOf } from './capacities.js';
import { delayOf, directionOf, weightOf } from './directions.js';
import { findLink, findNode, type Graph, type GraphChange, isLive, linkId, NONE, nodeId } from './graph.js';
import { stringAt } from './strings.js';

export function compareGraphs(before: Graph, after: Graph): GraphChange {
  const improved: number[] = [];
  const worsened: number[] = [];
  const renamed: number[] = [];
  const isSameShape = before.shape === after.shape;
  const hasColumns = Object.keys({ ...before.attributes, ...after.attributes }).length > 0;
  const isPlain = isSameShape && !hasColumns;
  let isReweighted = false;
  const isKept = new Uint8Array(isSameShape ? 0 : before.shape.linkCount);
  for (let link = 0; link < after.shape.linkCount; link++) {
    const [old, isFlipped] = isSameShape ? [link, false] : counterpart(before, after, link);
    if (!isSameShape && old !== NONE) isKept[old] = 1;
    if (!isSameShape && old !== NONE && linkId(before, old) !== linkId(after, link)) renamed.push(link);
    const [wasLive, isLiveNow] = [old !== NONE && isLive(before, old), isLive(after, link)];
    isReweighted ||=
      !isPlain &&
      old !== NONE &&
      [0, 1].some((side) => {
        const [was, now] = [2 * old + (side ^ Number(isFlipped)), 2 * link + side];
        return weightOf(after, now) !== weightOf(before, was) || delayOf(after, now) !== delayOf(before, was);
      });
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
      const [drained, wasDrained] = [drainsOf(after, link, false), drainsOf(before, old, isFlipped)];
      isBetter ||= (wasDrained & ~drained) !== 0;
      isWorse ||= (drained & ~wasDrained) !== 0;
      const isRelabelled =
        !sharesWords(before, after) && wordsOf(before, old, isFlipped) !== wordsOf(after, link, false);
      if (isRelabelled) isBetter = isWorse = true;
    }
    if (isBetter) improved.push(link);
    if (isWorse) worsened.push(link);
  }
  const dropped: string[] = [];
  for (let old = 0; old < isKept.length; old++) {
    if (isKept[old]) continue;
    // A cable that was listed twice may have lost only one listing.
    const [other] = counterpart(after, before, old);
    if (other === NONE) dropped.push(linkId(before, old));
    else renamed.push(other);
  }
  const nodes = changedNodes(before, after);
  const { reverseWeight, reverseDelay, isHost, nodeDrain } = before.attributes;
  const mayBecomeSymmetric =
    (reverseWeight ?? reverseDelay ?? isHost) !== undefined &&
    (isReweighted || dropped.length > 0 || (nodes.length > 0 && isHost !== after.attributes.isHost));
  // A drained member has been a host.
  const endsDrain = nodeDrain !== undefined && nodes.some((id) => nodeDrain[findNode(before, id)]);
  return { improved, worsened, renamed, dropped, nodes, mayBecomeSymmetric: mayBecomeSymmetric || endsDrain };
}

/** A bit each for the link and for its two ends. */
function drainsOf({ shape, attributes: { linkDrain, nodeDrain } }: Graph, link: number, isFlipped: boolean): number {
  if (!linkDrain && !nodeDrain) return 0;
  const [from, to] = [nodeDrain?.[shape.linkFrom[link]] ? 1 : 0, nodeDrain?.[shape.linkTo[link]] ? 1 : 0];
  return (linkDrain?.[link] ? 4 : 0) + (isFlipped ? 2 * to + from : 2 * from + to);
}

function changedNodes(before: Graph, after: Graph): string[] {
  const changed: string[] = [];
  const isSameShape = before.shape === after.shape;
  const [hasSameWords, textOf] = [
    sharesWords(before, after) && before.attributes.nodeDrain === after.attributes.nodeDrain,
    ({ attributes }: Graph, node: number): string => JSON.stringify(nodeAttributes(attributes, node)),
  ];
  const hasWords = [before, after].some(
    ({ attributes }) => attributes.nodeTags ?? attributes.isHost ?? attributes.nodeDrain,
  );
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

/**
 * The link of `before` that is the same cable, or NONE, and whether it is listed the other way round. Of a cable that is
 * listed twice, it is the listing with the same weight, and else with the same id.
 */
export function counterpart(before: Graph, after: Graph, link: number): [link: number, isFlipped: boolean] {
  const [from, to] = [after.shape.linkFrom, after.shape.linkTo].map((ends) =>
    findNode(before, nodeId(after, ends[link])),
  );
  const id = linkId(after, link);
  if (from === to) {
    const loop = findLink(before, id);
    return [before.shape.linkFrom[loop] === from && before.shape.linkTo[loop] === from ? loop : NONE, false];
  }
  const listings = linksBetween(before, from, to).filter(
    (old) => cableNumber(before, old) === cableNumber(after, link),
  );
  const likeness = (old: number): number =>
    2 * Number(weightOf(before, directionOf(before, old, from)) === after.linkWeight[link]) +
    Number(linkId(before, old) === id);
  const [old = NONE] = listings.sort((one, other) => likeness(other) - likeness(one));
  return [old, old !== NONE && before.shape.linkFrom[old] !== from];
}
