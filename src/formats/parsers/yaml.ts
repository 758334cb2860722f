import { Composer, type CST, isAlias, isCollection, isMap, isNode, isPair, isScalar, Lexer, Parser } from 'yaml';
import { Refusal } from '../../protocol/refusal.js';
import { countLineEnds } from '../lines.js';
import { overLimit, unreadable } from '../problems.js';
import { isRemark, repeatedKey } from '../repeated-keys.js';
import type { ReadLimits } from '../types.js';

/** The library holds the whole syntax tree, at some hundred bytes a token. This is a lab of about 70,000 links. */
const MOST_TOKENS = 1_000_000;
/** The library looks for each alias's anchor among all the earlier ones. */
const MOST_ANCHORS_AND_ALIASES = 10_000;
const NULL = /^(null|Null|NULL|~|)$/;
const TEMPLATE = /\{\{-? *(range|if|\$|\.)|\{%/;

/** Every scalar but a null stays a string, so that a node named `no`, `1e3` or `010` keeps its name. */
export function parseYaml(text: string, limits: ReadLimits): unknown {
  const composer = new Composer({ schema: 'failsafe', merge: true, uniqueKeys: false, logLevel: 'error' });
  const documents = [...composer.compose(tokensOf(text, limits), true, text.length)];
  const refuse = (offset: number, cause: string): Refusal => unreadable(1 + countLineEnds(text, 0, offset), cause);
  for (const { errors } of documents) {
    if (errors.length > 0 && TEMPLATE.test(text)) {
      const remedy = "Send what it renders to, or the lab's topology-data.json";
      throw new Refusal('unreadable-file', `The file is a template. ${remedy}.`);
    }
    if (errors.length > 0) throw refuse(errors[0].pos[0], `the YAML is not valid: ${errors[0].message.slice(0, 200)}`);
  }
  const [document, second] = documents.filter(({ contents }) => isCollection(contents));
  if (second) throw refuse(second.range[0], 'a second YAML document begins. Send one at a time');
  if (!document) return undefined;
  expandedSize(document.contents, new Map());
  settle(document.contents, text);
  try {
    return document.toJS({ maxAliasCount: -1 });
  } catch (error) {
    throw new Refusal('unreadable-file', `The YAML is not valid: ${(error as Error).message.slice(0, 200)}.`);
  }
}

/** Makes each unquoted `null`, `~` or missing value a null, and refuses repeated keys. The library's own check takes quadratic time. */
function settle(node: unknown, text: string): void {
  if (isScalar(node) && node.type === 'PLAIN' && !node.tag && NULL.test(node.source ?? '')) node.value = null;
  if (isCollection(node)) for (const item of node.items) settle(isPair(item) ? item.value : item, text);
  if (!isMap(node)) return;
  const values = new Map<string, string>();
  for (const { key, value } of node.items) {
    if (!isScalar(key) || typeof key.value !== 'string' || key.value === '<<' || isRemark(key.value)) continue;
    const written = isNode(value) && value.range ? text.slice(value.range[0], value.range[1]).trim() : '';
    if ((values.get(key.value) ?? written) !== written)
      throw repeatedKey(key.value, 1 + countLineEnds(text, 0, key.range?.[0]));
    values.set(key.value, written);
  }
}

function tooLarge(what: string): Refusal {
  return new Refusal('limit-exceeded', `The YAML has more than ${what}. Send it as JSON.`);
}

function* tokensOf(text: string, limits: ReadLimits): Generator<CST.Token> {
  const parser = new Parser();
  let [tokens, references] = [0, 0];
  for (const lexeme of new Lexer().lex(text)) {
    if (++tokens > MOST_TOKENS) throw tooLarge(`${MOST_TOKENS} tokens`);
    if (/^[&*]/.test(lexeme) && ++references > MOST_ANCHORS_AND_ALIASES) {
      throw tooLarge(`${MOST_ANCHORS_AND_ALIASES} anchors and aliases`);
    }
    yield* parser.next(lexeme);
    // The stack also holds the document and the current scalar.
    if (parser.stack.length > limits.maxNesting + 2) throw overLimit(limits, 'maxNesting');
  }
  yield* parser.end();
}

/** How many values a node has with its aliases written out. `sizes` is by anchor. */
function expandedSize(node: unknown, sizes: Map<string, number>): number {
  if (isAlias(node)) return sizes.get(node.source) ?? 1;
  if (isPair(node)) return expandedSize(node.key, sizes) + expandedSize(node.value, sizes);
  const anchor = isNode(node) ? node.anchor : undefined;
  // An alias inside its own anchor has no end.
  if (anchor) sizes.set(anchor, Number.POSITIVE_INFINITY);
  let size = 1;
  if (isCollection(node)) for (const item of node.items) size += expandedSize(item, sizes);
  if (size > MOST_TOKENS) throw tooLarge(`${MOST_TOKENS} values once its aliases are expanded`);
  if (anchor) sizes.set(anchor, size);
  return size;
}
