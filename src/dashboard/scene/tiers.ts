/**
 * Finds the tiers of a leaf-spine fabric from its links alone.
 *
 * Once the top tier is known, a node's tier is its distance from there. So a few sets of nodes are proposed as the top,
 * and the one that gives the most regular fabric is taken. The work is a fixed number of breadth-first searches.
 */
import { hopsFrom, type Neighbours, UNREACHED } from './hops.js';

/** Super-spines, spines, leaves and hosts. */
const MOST_TIERS = 4;
/** A host has one link, or one to each of two leaves. */
export const MOST_HOST_LINKS = 2;
/** Two spines with a link between them, over leaves that are linked in pairs, stay below this share. */
const MOST_LINKS_WITHIN_TIERS = 0.3;
/** Red and blue may be separate networks. */
const MOST_FABRICS = 4;
/** The share of the linked nodes that may lie outside every fabric. */
const MOST_STRAYS = 0.2;
/** A larger network could not be read in tiers, and the search would take seconds. */
const MOST_LINKS = 100_000;
const SAMPLES = 5;
const CORRECTING_PASSES = 3;

/** The nodes of each tier, from the top down. Undefined when the network is not tiered. */
export function findTiers(neighbours: Neighbours): number[][] | undefined {
  if (neighbours.reduce((ends, { length }) => ends + length, 0) > 2 * MOST_LINKS) return undefined;
  let unseen = [...neighbours.keys()].sort((a, b) => neighbours[b].length - neighbours[a].length);
  let [tiers, strays]: [number[][], number[]] = [[], []];
  for (let fabrics = 0; fabrics < MOST_FABRICS && unseen.length > 0; fabrics++) {
    const hops = hopsFrom([unseen[0]], neighbours);
    const connected = unseen.filter((node) => hops[node] !== UNREACHED);
    unseen = unseen.filter((node) => hops[node] === UNREACHED);
    // No fabric is this many hops across, so most other networks are spared the search.
    const found = connected.every((node) => hops[node] < 4 * MOST_TIERS) && tiersOfConnected(connected, neighbours);
    if (!found) strays = strays.concat(connected);
    else for (const [at, tier] of found.entries()) tiers[at] = tier.concat(tiers[at] ?? []);
  }
  strays = strays.concat(unseen);
  const linkedStrays = strays.filter((node) => neighbours[node].length > 0).length;
  if (tiers.length === 0 || linkedStrays > MOST_STRAYS * neighbours.length) return undefined;
  return strays.length > 0 ? [...tiers, strays] : tiers;
}

/** `nodes` are in the order of their numbers of links, the most first. */
function tiersOfConnected(nodes: number[], neighbours: Neighbours): number[][] | undefined {
  // A node with one link says nothing about the shape above it, and many of them would outvote those that do.
  const isStub = (node: number): boolean => neighbours[node].length < 2;
  const switches = nodes.filter((node) => !isStub(node));
  if (switches.length < 4) return undefined;
  const core = neighbours.map((others, node) => (isStub(node) ? [] : others.filter((other) => !isStub(other))));
  const samples = Array.from({ length: SAMPLES }, (_, at) => Math.floor((at * (switches.length - 1)) / (SAMPLES - 1)));
  const seeds = [...new Set(samples.flatMap((at) => [switches[at], core[switches[at]][0]]))];
  const between = linksBetweenTiers(core, seeds);
  // In two tiers, the spines are simply the switches with many links.
  const mostLinks = switches.reduce((most, node) => Math.max(most, core[node].length), 0);
  const busiest = switches.filter((node) => core[node].length > mostLinks / 2);
  const tops = [...seeds.flatMap((seed) => proposeTops(seed, switches, between)), busiest];
  const fabrics = [...new Map(tops.map((top) => [`${top}`, top])).values()].flatMap((top) => {
    const hops = hopsFrom(top, neighbours);
    const tiers: number[][] = [];
    for (const node of top.length > 1 ? nodes : []) if (!tiers[hops[node]]?.push(node)) tiers[hops[node]] = [node];
    const flaws = flawsOf(tiers, hops, neighbours);
    // A fabric is as regular upside down, but then it has the larger top.
    return flaws === undefined ? [] : { tiers, penalty: top.length + 2 * flaws };
  });
  return fabrics.sort((a, b) => a.penalty - b.penalty || b.tiers.length - a.tiers.length)[0]?.tiers;
}

/**
 * Leaves out the links between two spines or two leaves. The nodes are split into odd and even tiers so that as many
 * links as possible join the two sides, and only those links are kept.
 */
function linksBetweenTiers(core: Neighbours, seeds: number[]): Neighbours {
  const splits = seeds.map((seed) => {
    const isOdd = hopsFrom([seed], core).map((hops) => hops % 2 === 1);
    const within = (node: number): number => core[node].reduce((sum, to) => sum + Number(isOdd[to] === isOdd[node]), 0);
    for (let pass = 0; pass < CORRECTING_PASSES; pass++) {
      for (const node of core.keys()) if (2 * within(node) > core[node].length) isOdd[node] = !isOdd[node];
    }
    return { isOdd, leftOut: core.reduce((sum, _, node) => sum + within(node), 0) };
  });
  const [{ isOdd }] = splits.sort((a, b) => a.leftOut - b.leftOut);
  return core.map((others, node) => others.filter((other) => isOdd[other] !== isOdd[node]));
}

/**
 * The seed's side is one tier, or two: super-spines with leaves, or spines with hosts. A top node shares a neighbour
 * with every node two tiers below it. So two nodes of one side that share no neighbour are in the same tier.
 */
function proposeTops(seed: number, switches: number[], between: Neighbours): number[][] {
  const hops = hopsFrom([seed], between);
  const side = switches.filter((node) => hops[node] % 2 === 0);
  const far = side.find((node) => hops[node] > 2);
  const hopsFromFar = far === undefined ? hops : hopsFrom([far], between);
  const isWithSeed = (node: number): boolean => hops[node] > 2 || hopsFromFar[node] > 2;
  const linkCount = (node: number): number => between[node].length;
  // A missing link can put a node in the wrong set. So each set is also proposed without the nodes that differ.
  return [side, side.filter(isWithSeed), side.filter((node) => !isWithSeed(node))].flatMap((top) => [
    top,
    usualAmong(top, linkCount),
    top.filter((node) => linkCount(node) > MOST_HOST_LINKS),
  ]);
}

function groupsOf(nodes: number[], keyOf: (node: number) => unknown): number[][] {
  const groups = new Map<unknown, number[]>();
  for (const node of nodes) if (!groups.get(keyOf(node))?.push(node)) groups.set(keyOf(node), [node]);
  return [...groups.values()];
}

/** The nodes that have the most common count. */
const usualAmong = (nodes: number[], countOf: (node: number) => number): number[] =>
  groupsOf(nodes, countOf).reduce((largest, group) => (group.length > largest.length ? group : largest), []);

/**
 * Counts the links within a tier, the nodes with an unusual number of uplinks for their tier, and the hosts on top
 * nodes. Undefined when these are not the tiers of a fabric.
 */
function flawsOf(tiers: number[][], tierOf: number[], neighbours: Neighbours): number | undefined {
  const [top = [], second = [], third = [], fourth = []] = tiers;
  const below = tiers.slice(1).flat();
  const mayBeHost = (node: number): boolean => tierOf[node] > 1 && neighbours[node].length <= MOST_HOST_LINKS;
  if (tiers.length > MOST_TIERS || below.length < 3) return undefined;
  if (top.length > Math.max(second.length, third.length)) return undefined;
  if (fourth.length > 0 && (third.length < second.length || !fourth.every(mayBeHost))) return undefined;

  const linksTo = (node: number, tier: number): number[] => neighbours[node].filter((other) => tierOf[other] === tier);
  const uplinks = neighbours.map((_, node) => linksTo(node, tierOf[node] - 1).sort((a, b) => a - b));
  const uplinkCount = (node: number): number => uplinks[node].length;
  // Three tiers of switches have several pods, so no leaf is linked to most of the spines.
  if (third.some((node) => !mayBeHost(node) && uplinkCount(node) > Math.max(2, second.length / 2))) return undefined;
  // Two hosts that are each linked to two leaves are not super-spines.
  const isTopOfHosts = top.every((node) => neighbours[node].length <= MOST_HOST_LINKS);
  if (isTopOfHosts && second.every((node) => uplinkCount(node) === 1)) return undefined;
  const within = tiers.flat().flatMap((node) => linksTo(node, tierOf[node])).length / 2;
  if (within > MOST_LINKS_WITHIN_TIERS * below.reduce((sum, node) => sum + uplinkCount(node), within)) return undefined;

  // What tells a fabric from a ring, a grid or a tree is that most switches have the same uplinks as another.
  const redundant = below.filter((node) => uplinkCount(node) > 1);
  const twins = new Set(
    groupsOf(redundant, (node) => `${uplinks[node]}`).flatMap((all) => (all.length > 1 ? all : [])),
  );
  const others = below.filter((node) => !twins.has(node) && !mayBeHost(node));
  if (twins.size <= others.length || twins.size < Math.min(3, second.length)) return undefined;
  const usual = new Set(tiers.slice(1).flatMap((tier) => usualAmong(tier, uplinkCount)));
  const isHostOnTop = (node: number): boolean =>
    third.length > 0 && tierOf[node] === 1 && neighbours[node].length === 1;
  const unusual = below.filter((node) => !usual.has(node) || isHostOnTop(node));
  const unusualSwitches = unusual.filter((node) => !mayBeHost(node)).length;
  // A small network can have a few twins by chance, but then it has as many flaws.
  return unusualSwitches + within >= twins.size ? undefined : within + unusual.length;
}
