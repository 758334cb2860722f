/** The orders in which one tree's rules can change. Each gives stages, some of which may be empty. */
import type { Edge } from '../../protocol/sessions.js';
import { deletion, type Rule, type Rules, replacement, type Step } from './rules.js';

const union = (one: string[], other: string[]): string[] => [...new Set([...one, ...other])].sort();

function intersection(one: string[], other: string[]): string[] {
  const kept = new Set(other);
  return one.filter((port) => kept.has(port));
}

const departures = (held: Rules, wanted: Rules): Step[] =>
  [...held.values()].filter(({ node }) => !wanted.has(node)).map(deletion);

/** The new tree is complete before the root gives any packet its tag, so each packet follows one whole tree. */
export function versioned(heldRoot: Rule | undefined, wanted: Rules): Step[][] {
  const [root, ...others] = wanted.values();
  return [others.flatMap((rule) => replacement(undefined, rule)), replacement(heldRoot, root)];
}

/**
 * Adds outputs, moves inputs, and removes outputs. A switch moves only after all that are above it in the new tree, so
 * its new parent is fed, and the inputs never form a cycle. `edges` run from the root outwards.
 */
export function makeBeforeBreak(held: Rules, wanted: Rules, edges: Edge[]): Step[][] {
  const parents = new Map(edges.map(({ from, to }) => [to, from]));
  const movesOnPath = new Map<string | undefined, number>();
  const [make, moves, cleanup]: [Step[], Step[][], Step[]] = [[], [], departures(held, wanted)];
  for (const rule of wanted.values()) {
    const old = held.get(rule.node);
    const out = union(old?.out ?? [], rule.out);
    // On an edge that turns round, the old input is a new output.
    const fedAs = (input: Rule): Rule => ({
      ...input,
      out: out.filter((port) => port !== input.in),
      // A receiver on the old input is served only after the move. A link's id may merely have the same name.
      receivers: rule.receivers.filter((port) => port !== input.in || input.receivers.includes(port)),
    });
    const [before, after] = [fedAs(old ?? rule), fedAs(rule)];
    const move = replacement(before, after);
    const movesAbove = movesOnPath.get(parents.get(rule.node)) ?? 0;
    movesOnPath.set(rule.node, movesAbove + Math.min(move.length, 1));
    make.push(...replacement(old, before));
    moves[movesAbove] ??= [];
    moves[movesAbove].push(...move);
    cleanup.push(...replacement(after, rule));
  }
  return [make, ...moves, cleanup];
}

/** Removes outputs, then adds outputs: old and new edges are never in force together, so they close no cycle. */
export function breakBeforeMake(held: Rules, wanted: Rules): Step[][] {
  const [cut, make]: Step[][] = [departures(held, wanted), []];
  for (const rule of wanted.values()) {
    const old = held.get(rule.node);
    const between = old && { ...old, out: intersection(old.out, rule.out) };
    if (between) cut.push(...replacement(old, between));
    make.push(...replacement(between, rule));
  }
  return [cut, make];
}
