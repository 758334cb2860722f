import { closest } from 'fastest-levenshtein';
import { quote } from '../protocol/refusal.js';
import type { SessionOptions } from '../protocol/sessions.js';
import { hasCapacities } from './graph/capacities.js';
import type { Graph } from './graph/graph.js';

/** So that a topology with a tag for each link is searched quickly. */
const MOST_TAGS_COMPARED = 1000;

/** The options that can have no effect on the topology as it is. They are no errors, since the topology can change. */
export function warnOfOptions(options: SessionOptions, graph: Graph): string[] {
  const { avoid, requireAny, requireAll, maxDelay, minimize, bandwidth, preempt } = options;
  const { linkTags, nodeTags, delay, reverseDelay } = graph.attributes;
  const warnings: string[] = [];
  const lists = [
    ['avoid.tags', avoid?.tags, 'link or node', [linkTags, nodeTags]],
    ['requireAny', requireAny, 'link', [linkTags]],
    ['requireAll', requireAll, 'link', [linkTags]],
  ] as const;
  for (const [option, tags = [], carrier, columns] of lists) {
    const known = new Set(tags.length > 0 ? columns.flatMap((column) => column?.lists.flat() ?? []) : []);
    const folded = new Map([...known].slice(0, MOST_TAGS_COMPARED).map((tag) => [tag.toLowerCase(), tag]));
    for (const tag of tags.filter((tag) => !known.has(tag))) {
      const nearest = folded.get(closest(tag.toLowerCase(), [...folded.keys()]));
      const advice = nearest === undefined ? 'None has any tag.' : `The nearest that exists is ${quote(nearest)}.`;
      warnings.push(`"${option}" names the tag ${quote(tag)}, which no ${carrier} has. ${advice}`);
    }
  }
  const idle = (option: string, why: string): number => warnings.push(`${option} has no effect, because ${why}.`);
  if (!(delay ?? reverseDelay) && maxDelay !== undefined) idle('"maxDelay"', 'no link has a "delay"');
  if (!(delay ?? reverseDelay) && minimize === 'delay')
    warnings.push('"minimize" is "delay", but no link has a "delay". So every tree costs 0.');
  if (bandwidth && !hasCapacities(graph)) idle('"bandwidth"', 'no link has a "capacity"');
  if (preempt && !bandwidth) idle('"preempt"', 'the session has no "bandwidth"');
  return warnings;
}
