/** Checks a session's options against the table in protocol/options.ts, and makes its definition. */
import { mergePatch } from '../protocol/merge-patch.js';
import {
  type Algorithm,
  isUnset,
  OPTION_NAMES,
  OPTIONS,
  type Option,
  type OptionName,
  type Options,
  optionsOf,
  TRAITS,
  withDefaults,
} from '../protocol/options.js';
import { quote, Refusal } from '../protocol/refusal.js';
import type { NewSession, SessionOptions, SessionPatch } from '../protocol/sessions.js';
import type { Definition, Meter } from './contract.js';
import { unknownLink } from './graph/find-links.js';
import { findLink, type Graph, NONE } from './graph/graph.js';
import { resolveMember } from './graph/resolve.js';
import { toJoiner } from './names.js';

function insist(holds: boolean, detail: string): void {
  if (!holds) throw new Refusal('invalid-option', detail);
}

function checkValue(name: OptionName, value: unknown): void {
  const advice = value !== undefined && (OPTIONS[name] as Option).advise?.(value);
  if (advice) insist(false, `"${name}" ${typeof value === 'object' ? 'is not valid' : `is ${value}`}. ${advice}`);
}

export const checkMaxChanges = (maxChanges?: number): void => checkValue('maxChanges', maxChanges);

export function algorithmOf({ algorithm, metric }: NewSession): Algorithm {
  return algorithm ?? (metric === undefined ? 'steady' : 'fully-dynamic');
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
  const given = OPTION_NAMES.filter((name) => !isUnset(name, body[name]));
  for (const name of given) {
    const { needsRoot, needsTopology, excludes = [] } = OPTIONS[name];
    insist(own.includes(name), `"${name}" is not an option of ${algorithm}, which takes ${own.join(', ')}.`);
    insist(root !== undefined || !needsRoot, `"${name}" needs a "root".`);
    insist(topology !== undefined || !needsTopology, `"${name}" needs a topology, and this session is on a metric.`);
    const clash = given.find((other) => excludes.includes(other));
    insist(clash === undefined, `"${name}" and "${clash}" cannot be combined. Leave one of them out.`);
    checkValue(name, body[name]);
  }
}

/** A creating body as a definition, with its defaults filled in and its names resolved. */
export function define(body: NewSession, graph: Graph | undefined, meter: Meter): Definition {
  const { topology, metric } = body;
  const name = body.root === undefined ? undefined : toJoiner(body.root).id;
  const root = name !== undefined && graph ? resolveMember(graph, name, meter) : name;
  const algorithm = algorithmOf(body);
  const options = withDefaults(algorithm, { ...body, avoid: resolveAvoided(body.avoid, {}, graph, meter) });
  return definitionOf({ algorithm, topology, metric }, { ...options, root });
}

/** The definition after a merge patch. `resolve` gives the id of a new root. */
export function redefine(
  before: Definition,
  patch: SessionPatch,
  resolve: (name: string) => string,
  graph: Graph | undefined,
  meter: Meter,
): Definition {
  const merged = mergePatch<NewSession>(before, patch);
  checkOptions(merged);
  const root = merged.root === undefined ? undefined : resolve(toJoiner(merged.root).id);
  const avoid = resolveAvoided(merged.avoid, before.avoid ?? {}, graph, meter);
  return definitionOf(before, { ...withDefaults(before.algorithm, { ...merged, avoid }), root });
}

/** What a PATCH can change. */
export function optionsIn({ algorithm, topology, metric, ...options }: Definition): SessionOptions {
  return options;
}

export function definitionOf(
  { algorithm, topology, metric }: Definition,
  { root, ...options }: SessionOptions,
): Definition {
  insist(root === undefined || !options.avoid?.nodes?.includes(root), `"avoid" names the root, ${quote(`${root}`)}.`);
  return {
    ...(metric === undefined ? { topology } : { metric }),
    algorithm,
    ...options,
    ...(root !== undefined && { root }),
  };
}

/** A misspelt name would avoid nothing, so it is refused. One that was accepted before may be gone by now. */
function resolveAvoided(
  avoid: Options['avoid'],
  accepted: NonNullable<Options['avoid']>,
  graph: Graph | undefined,
  meter: Meter,
): Options['avoid'] {
  if (!avoid || !graph) return avoid;
  const [knownNodes, knownLinks] = [new Set(accepted.nodes), new Set(accepted.links)];
  const nodes = avoid.nodes
    ?.map(String)
    .map((name) => (knownNodes.has(name) ? name : resolveMember(graph, name, meter)));
  const links = avoid.links?.map(String);
  const id = links?.find((link) => !knownLinks.has(link) && findLink(graph, link) === NONE);
  if (id !== undefined) throw unknownLink({ id });
  return { ...(avoid.tags && { tags: avoid.tags }), ...(nodes && { nodes }), ...(links && { links }) };
}
