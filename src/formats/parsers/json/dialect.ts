import { distance } from 'fastest-levenshtein';
import { checkNesting } from '../../../protocol/nesting.js';
import { Refusal } from '../../../protocol/refusal.js';
import { countLineEnds } from '../../lines.js';
import { refuseRepeatedJsonKeys } from '../../repeated-keys.js';
import type { ReadOptions } from '../../types.js';
import { findNetworks } from './ietf-network.js';
import { layoutFormatOf } from './layout-reader.js';
import type { LayoutFormat } from './layouts.js';
import { endKeys } from './node-link.js';
import { isFields, itemsAt } from './records.js';

export type Dialect = 'json' | 'nodelink' | 'netjson' | 'ietf-network' | 'frr' | LayoutFormat;

export function parseJson(text: string, maxNesting: number): unknown {
  checkNesting(text, maxNesting);
  const root = parseText(text);
  refuseRepeatedJsonKeys(text, root);
  return root;
}

function parseText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const fromPython = parseWithNonNumbers(text);
    if (fromPython !== undefined && dialectOf(fromPython) !== 'json') return fromPython;
    const { message } = error as SyntaxError;
    const cause = message.replace(/\s+/g, ' ');
    const position = positionOf(message, text);
    if (position < 0) throw new Refusal('malformed-request', `The body is not valid JSON: ${cause}.`);
    const line = 1 + countLineEnds(text, 0, position);
    throw new Refusal('malformed-request', `The body is not valid JSON, on line ${line}: ${cause}.`, { line });
  }
}

/** Python writes NaN and Infinity bare. As strings they are harmless, and refused if they are a weight. */
function parseWithNonNumbers(text: string): unknown {
  if (!/NaN|Infinity/.test(text)) return undefined;
  let inString = false;
  const quoted = text.replace(/\\.|"|NaN|-?Infinity/g, (token) => {
    if (token === '"') inString = !inString;
    return inString || token === '"' ? token : `"${token}"`;
  });
  try {
    return JSON.parse(quoted);
  } catch {
    return undefined;
  }
}

/** V8 gives an offset, or else quotes the text from ten characters before the fault. */
function positionOf(message: string, text: string): number {
  const excerpt = /, \.\.\."(.*)"(?:\.\.\.)? is not valid JSON$/s.exec(message)?.[1];
  if (excerpt !== undefined) return text.includes(excerpt) ? text.indexOf(excerpt) + 10 : -1;
  return Number(/at position (\d+)/.exec(message)?.[1] ?? -1);
}

/** Undefined for another tool's document. A slip in our own form is still our own form, to be reported as one. */
export function dialectOf(root: unknown, { from }: ReadOptions = {}): Dialect | undefined {
  const graph = isFields(root) ? root : { links: root };
  if (isFields(root) && hasOwnLinks(root.links)) return 'json';
  if (graph.type === 'NetworkGraph' || graph.type === 'NetworkCollection') return 'netjson';
  if (isFields(graph.ted)) return 'frr';
  const layout = layoutFormatOf(root);
  if (layout) return layout;
  const [first] = itemsAt(graph, 'links|edges');
  if (endKeys(first) || (from !== undefined && isFields(first))) return 'nodelink';
  if ('directed' in graph && 'multigraph' in graph) return 'nodelink';
  if (findNetworks(root).length > 0) return 'ietf-network';
  return resemblesOwnForm(root) ? 'json' : undefined;
}

function hasOwnLinks(links: unknown): boolean {
  return Array.isArray(links) && links.some((link) => isFields(link) && ('from' in link || 'to' in link));
}

function resemblesOwnForm(root: unknown): boolean {
  if (!isFields(root)) return !Array.isArray(root) || !isFields(root[0]);
  const entries = Object.entries(root);
  const isSlip = ([key, value]: [string, unknown]): boolean =>
    Array.isArray(value) &&
    (hasOwnLinks(value) || (value.length === 0 && key.length < 10 && distance(key, 'links') <= 2));
  return entries.every(([key]) => key === 'nodes' || key === 'links') || entries.some(isSlip);
}
