import {
  type Algorithm,
  OPTION_NAMES,
  OPTIONS,
  type Option,
  type OptionName,
  optionsOf,
  TRAITS,
  withDefaults,
} from '../protocol/options.js';
import { quote, Refusal } from '../protocol/refusal.js';
import type { Member, NewSession } from '../protocol/sessions.js';
import type { Definition, Joiner, Meter } from './contract.js';
import type { Graph } from './graph/graph.js';
import { resolveMember } from './graph/resolve.js';

function insist(holds: boolean, detail: string): void {
  if (!holds) throw new Refusal('invalid-option', detail);
}

function checkValue(name: OptionName, value: unknown): void {
  const advice = value !== undefined && (OPTIONS[name] as Option).advise?.(value);
  insist(!advice, `"${name}" is ${value}. ${advice}`);
}

export const checkMaxChanges = (maxChanges?: number): void => checkValue('maxChanges', maxChanges);

export function algorithmOf({ algorithm, metric }: NewSession): Algorithm {
  return algorithm ?? (metric === undefined ? 'steady' : 'fully-dynamic');
}

export function toJoiner(member: Member): Joiner {
  if (typeof member !== 'object') return { id: String(member) };
  const { id, ...place } = member;
  return Object.keys(place).length > 0 ? { id: String(id), place } : { id: String(id) };
}

/** Refuses options that contradict each other. It needs no topology, so it comes first. */
export function checkOptions(body: NewSession): void {
  const { topology, metric, root } = body;
  const algorithm = algorithmOf(body);
  insist(
    (topology === undefined) !== (metric === undefined),
    'Give either "topology" (the name of one that you uploaded) or "metric" (euclidean, manhattan, geo or explicit).',
  );
  insist(
    metric === undefined || !TRAITS[algorithm].edgesAreLinks,
    `${algorithm} runs on a topology. On a metric, use fully-dynamic or a deletions algorithm.`,
  );
  insist(root !== undefined || !TRAITS[algorithm].needsRoot, `${algorithm} needs a "root" to measure from.`);
  const own = optionsOf(algorithm);
  for (const name of OPTION_NAMES.filter((name) => body[name] !== undefined)) {
    insist(own.includes(name), `"${name}" is not an option of ${algorithm}, which takes ${own.join(', ') || 'none'}.`);
    insist(root !== undefined || !OPTIONS[name].needsRoot, `"${name}" needs a "root" to measure from.`);
    checkValue(name, body[name]);
  }
}

/** Joiners under their node ids, each once. Naming one twice is harmless, unless the places differ. */
export function resolveJoiners(members: readonly Member[], resolve: (name: string) => string, graph?: Graph): Joiner[] {
  const joiners = new Map<string, Joiner>();
  for (const member of members) {
    const { id: name, place } = toJoiner(member);
    if (graph && place) {
      throw new Refusal(
        'invalid-place',
        `Member ${quote(name)} brings a place, but on a topology a member is just a node.`,
      );
    }
    const id = resolve(name);
    const earlier = joiners.get(id)?.place;
    if (place && earlier && JSON.stringify(place) !== JSON.stringify(earlier)) {
      throw new Refusal('invalid-place', `Member ${quote(id)} is given twice, with different places.`);
    }
    if (!earlier) joiners.set(id, place ? { id, place } : { id });
  }
  return [...joiners.values()];
}

/** A creating body as a definition, with its defaults filled in, and the first members. */
export function define(
  body: NewSession,
  graph: Graph | undefined,
  meter: Meter,
): { definition: Definition; members: Joiner[] } {
  const { root, members = [], ...options } = body;
  const algorithm = algorithmOf(body);
  const definition: Definition = { ...options, algorithm, ...withDefaults(algorithm, body) };
  const resolve = (name: string): string => (graph ? resolveMember(graph, name, meter) : name);
  const joiners = resolveJoiners(root === undefined ? members : [root, ...members], resolve, graph);
  if (root !== undefined) definition.root = joiners[0].id;
  return { definition, members: joiners };
}
