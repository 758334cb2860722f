import { Refusal } from '../../../protocol/refusal.js';
import { TopologyDocument } from '../../../protocol/topologies.js';
import { validator } from '../../../protocol/validate.js';
import { overLimit } from '../../problems.js';
import type { ReadLimits, ReadOptions, Sources } from '../../types.js';
import { isFields } from './records.js';

const validate = validator(TopologyDocument, 'topology');

/** Our own form is taken literally: it is checked, and nothing in it is inferred or merged. */
export function readOwnForm(root: unknown, options: ReadOptions, limits: ReadLimits): TopologyDocument {
  if (isFields(root)) {
    if (Array.isArray(root.links) && root.links.length > limits.maxLinks) throw overLimit(limits, 'maxLinks');
    if (Array.isArray(root.nodes) && root.nodes.length > limits.maxNodes) throw overLimit(limits, 'maxNodes');
    // A misspelt "links" is better reported by the name that it was given than as missing.
    if (root.links === undefined) validate({ ...root, links: [] });
  }
  const document = validate(root);
  const [option] = Object.entries(options).find(([name, value]) => !changesNothing(name, value)) ?? [];
  if (option) {
    throw new Refusal('invalid-option', `This JSON form is read literally, so ?${option}= does not apply. Remove it.`);
  }
  checkNodeCount(document, limits);
  return document;
}

/** Such as `?weight=weight`. Directions are always kept apart here, in `reverse`. */
function changesNothing(option: string, value: unknown): boolean {
  return (
    value === undefined ||
    option === 'format' ||
    option === 'directed' ||
    value === (option === 'nodeId' ? 'id' : option)
  );
}

export function ownSources({ links }: TopologyDocument): Sources {
  const sources: Sources = { from: 'from', to: 'to', weight: 'weight' };
  for (const field of ['fromPort', 'toPort', 'capacity', 'delay', 'tags', 'risks'] as const) {
    if (links.some((link) => link[field] !== undefined)) sources[field] = field;
  }
  return sources;
}

function checkNodeCount({ nodes = [], links }: TopologyDocument, limits: ReadLimits): void {
  if (nodes.length + 2 * links.length <= limits.maxNodes) return;
  const ids = new Set(nodes.map(({ id }) => String(id)));
  for (const { from, to } of links) {
    if (ids.add(String(from)).add(String(to)).size > limits.maxNodes) throw overLimit(limits, 'maxNodes');
  }
}
