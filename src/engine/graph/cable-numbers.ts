/** Gives each cable its number among those between the same two nodes, and keeps it from one version to the next. */
import { sharedInt32 } from './arrays.js';
import { linkAttributes } from './attributes.js';
import { cableNumber, linksBetween, portAt } from './cables.js';
import { listedCapacityOf } from './capacities.js';
import { delayOf, directionOf, weightOf } from './directions.js';
import { findNode, type Graph, linkId, NONE, nodeId } from './graph.js';

/** The links of one cable, in rising order. */
type Cable = number[];

/** The cables between two nodes in one version, and the first of those nodes. */
interface Bundle {
  graph: Graph;
  end: number;
  cables: Cable[];
}

function portsOf(graph: Graph, link: number, end: number): string {
  const { linkFrom, linkTo } = graph.shape;
  const ports = [portAt(graph, link, end), portAt(graph, link, linkFrom[link] ^ linkTo[link] ^ end)];
  return ports[0] === '' && ports[1] === '' ? '' : JSON.stringify(ports);
}

function bundleOf(graph: Graph, end: number, links: readonly number[]): Bundle {
  const cables = new Map<string | number, Cable>();
  for (const link of links) {
    const key = (links.length > 1 && portsOf(graph, link, end)) || link;
    if (!cables.get(key)?.push(link)) cables.set(key, [link]);
  }
  return { graph, end, cables: [...cables.values()] };
}

/** Each two neighbours once, with the links between them. */
function forEachPair({ shape }: Graph, visit: (one: number, other: number, links: number[]) => void): void {
  const { nodeCount, firstArc, arcTarget, arcLink } = shape;
  const linksTo = new Map<number, number[]>();
  for (let node = 0; node < nodeCount; node++) {
    linksTo.clear();
    for (let arc = firstArc[node]; arc < firstArc[node + 1]; arc++) {
      const other = arcTarget[arc];
      if (other > node && !linksTo.get(other)?.push(arcLink[arc])) linksTo.set(other, [arcLink[arc]]);
    }
    for (const [other, links] of linksTo) visit(node, other, links);
  }
}

export function withCableNumbers(graph: Graph, numbers: ArrayLike<number>): Graph {
  const { cableNumbers: _, ...shape } = graph.shape;
  const cableNumbers = sharedInt32(shape.linkCount);
  cableNumbers.set(numbers);
  return { ...graph, shape: cableNumbers.some(Boolean) ? { ...shape, cableNumbers } : shape };
}

/** For a topology's first version: in the order of the links. */
export function numberCables(graph: Graph): Graph {
  const numbers = new Int32Array(graph.shape.linkCount);
  forEachPair(graph, (end, _, links) => {
    if (links.length === 1) return;
    for (const [number, cable] of bundleOf(graph, end, links).cables.entries())
      for (const link of cable) numbers[link] = number;
  });
  return withCableNumbers(graph, numbers);
}

/**
 * Gives the cables of `after` the numbers that they had in `before`. A new cable gets one that no cable had there, so
 * that it inherits no reservation. `sameLink` gives a link's place in `before`, where the caller knows it.
 */
export function carryCableNumbers(before: Graph, after: Graph, sameLink?: (link: number) => number): Graph {
  const numbers = new Int32Array(after.shape.linkCount);
  forEachPair(after, (one, other, links) => {
    const [oldOne, oldOther] = [one, other].map((end) => findNode(before, nodeId(after, end)));
    const [old, now] = [bundleOf(before, oldOne, linksBetween(before, oldOne, oldOther)), bundleOf(after, one, links)];
    const matches = sameLink ? undefined : match(old, now);
    let unused = old.cables.reduce((highest, [link]) => Math.max(highest, cableNumber(before, link)), -1) + 1;
    for (const cable of now.cables) {
      const same = sameLink ? sameLink(cable[0]) : (matches?.get(cable)?.[0] ?? NONE);
      const number = same === NONE ? unused++ : cableNumber(before, same);
      for (const link of cable) numbers[link] = number;
    }
  });
  return withCableNumbers(after, numbers);
}

/** What can tell two cables apart. A cable with the empty text matches none. */
type Trait = (bundle: Bundle, cable: Cable) => string;

const ports: Trait = ({ graph, end }, [link]) => portsOf(graph, link, end);
const id: Trait = ({ graph }, [link]) => linkId(graph, link);
const hasNoPorts: Trait = (bundle, cable) => (ports(bundle, cable) === '' ? 'none' : '');

const values: Trait = (bundle, cable) => {
  const { graph, end } = bundle;
  const forth = directionOf(graph, cable[0], end);
  const amounts = [weightOf, delayOf, listedCapacityOf].flatMap((of) => [of(graph, forth), of(graph, forth ^ 1)]);
  const { tags, risks } = linkAttributes(graph.attributes, cable[0]);
  return hasNoPorts(bundle, cable) && JSON.stringify([amounts, tags, risks]);
};

const state: Trait = ({ graph }, [link]) => `${graph.linkUp[link]} ${graph.attributes.linkDrain?.[link] === 1}`;

const both =
  (first: Trait, second: Trait): Trait =>
  (bundle, cable) =>
    first(bundle, cable) && `${first(bundle, cable)} ${second(bundle, cable)}`;

/**
 * Each cable's counterpart in the old bundle: by its ports, and else by its id. Parallel cables with no ports have only
 * their values besides. If those are the same as before, then only ids or order have changed, and the values go first.
 */
function match(old: Bundle, now: Bundle): Map<Cable, Cable> {
  const matches = new Map<Cable, Cable>();
  const taken = new Set<Cable>();
  const matchBy = (trait: Trait): void => {
    if (matches.size === Math.min(old.cables.length, now.cables.length)) return;
    const free = new Map<string, Cable[]>();
    for (const cable of old.cables.toReversed()) {
      const text = taken.has(cable) ? '' : trait(old, cable);
      if (text !== '' && !free.get(text)?.push(cable)) free.set(text, [cable]);
    }
    for (const cable of now.cables) {
      const found = matches.has(cable) ? undefined : free.get(trait(now, cable))?.pop();
      if (found) taken.add(matches.set(cable, found).get(cable) as Cable);
    }
  };
  const isUnchanged = (trait: Trait): boolean => {
    const [was, is] = [old, now].map((bundle) => bundle.cables.map((cable) => trait(bundle, cable)).sort());
    return was.join('\n') === is.join('\n');
  };
  matchBy(ports);
  const unchanged = now.cables.length > 1 && [both(values, state), values].find(isUnchanged);
  if (unchanged) for (const trait of [both(unchanged, id), unchanged]) matchBy(trait);
  matchBy(id);
  if (now.cables.length > 1) matchBy(values);
  matchBy(hasNoPorts);
  return matches;
}
