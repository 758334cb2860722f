import type { Edge } from '../../protocol/sessions.js';
import { type Definition, type EdgeDiff, type Step, UNMETERED } from '../contract.js';
import { definitionOf } from '../define.js';
import { findLink, findNode, type Graph } from '../graph/graph.js';
import { ProtectedEngine } from '../protected/engine.js';
import { sumsFrom } from '../report/members.js';
import type { Tree } from '../tree.js';
import { isOfSecondTree } from '../uses.js';
import { View } from '../view/view.js';

const NO_EDGES: EdgeDiff = { added: [], removed: [], reversed: [], reweighted: [] };

/**
 * A step as the diffs that watchers get. That is one, unless a drain moves both paths of a protected member although only
 * one crosses what is drained. Then each tree moves in a diff of its own, so the member always has a path that stays.
 */
export function inTurns(step: Step, definition: Definition, before: Tree, graph: Graph): Step[] {
  const { linkDrain, nodeDrain } = graph.attributes;
  const { root } = definition;
  if (!(linkDrain ?? nodeDrain) || !step.backup || !before.backup || root === undefined) return [step];
  const isDrained = ({ link, from }: Edge): boolean =>
    Boolean(linkDrain?.[findLink(graph, link as string)] || (from !== root && nodeDrain?.[findNode(graph, from)]));
  const [first, second] = (
    [
      [before, step],
      [before.backup, step.backup],
    ] as const
  ).map(([{ edges }, { removed, reversed }]) => {
    const changed = new Set([...removed, ...reversed].map(({ link }) => link));
    const along = (counts: (edge: Edge) => boolean): Map<string, number> =>
      sumsFrom(root, [...edges.values()], (edge) => Number(counts(edge)));
    return { moved: along(({ link }) => changed.has(link)), drained: along(isDrained) };
  });
  const movesBoth = (id: string): boolean =>
    Boolean(first.moved.get(id) && second.moved.get(id) && !(first.drained.get(id) && second.drained.get(id)));
  if (![...step.removed, ...step.backup.removed].some(isDrained) || ![...before.members].some(movesBoth)) return [step];

  const { cost, unreachable, blocked } = before.backup;
  const one: Step = {
    ...step,
    backup: { cost, ...NO_EDGES, unreachable: [...unreachable], blocked },
    memo: step.memo.filter(([key]) => !isOfSecondTree(key)),
  };
  const between = before.copy();
  between.apply(one);
  const after = step.options ? definitionOf(definition, step.options) : definition;
  const engine = new ProtectedEngine(after, View.of(graph, after), between.saved(), UNMETERED);
  // A failure came with the drain, and no version may keep a dead link.
  if (engine.isBroken) return [step];
  one.unprotectedCount = engine.step(
    { action: { kind: 'repeat' }, arrivals: [], departures: [] },
    UNMETERED,
  ).unprotectedCount;
  return [
    one,
    {
      ...step,
      ...NO_EDGES,
      options: undefined,
      preempted: undefined,
      memo: step.memo.filter(([key]) => isOfSecondTree(key)),
    },
  ];
}
