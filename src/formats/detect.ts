import { linesOf } from './lines.js';
import { looksLikeDot } from './parsers/dot.js';

/** Each is told by how it begins. The JSON dialects, and the kinds of table, are told apart once they are parsed. */
export type Syntax = 'gml' | 'graphml' | 'stp' | 'dimacs' | 'dot' | 'sndlib' | 'repetita' | 'isis' | 'ospf';

const HEAD_LENGTH = 65_536;

/** A body that is one JSON value, or sets out to be. A list of links may begin with a node such as `{a}`. */
export function looksLikeJson(text: string): boolean {
  const head = text.trimStart().slice(0, 2000);
  if (/^(null|true|false|-?[\d.]+|"[^"\n]*")\s*$/.test(head)) return true;
  if (/^(\/\/|```).*\s+[{[]\s*["{]/.test(head)) return true;
  // A section of an INI file, or the time at the start of a log's line.
  if (/^\[(\[?(?!true|false|null|NaN|Infinity)[a-z][^\n"',]*\]|[ \d][-\d.:/ TZ+,]*\] +\w)/i.test(head)) return false;
  return /^[{[]/.test(head) && !/^(\{[^\s"'{}:]+\}|\[[^\s"'{[\]]+\])\S*?[ \t,;]+[^\s,;]/.test(head);
}

/** What vtysh prints of a link-state database. It may be text, or JSON, or several commands' output in a row. */
export function protocolOf(text: string): 'isis' | 'ospf' | undefined {
  const head = text.slice(0, HEAD_LENGTH).replaceAll('\u00a0', ' ');
  if (/^[ \t]{0,20}(LSP ID\s+PduLen|Level\s+System ID\s+Dynamic Hostname)/m.test(head)) return 'isis';
  if (/\{\s*"areas"\s*:\s*\[\s*\{\s*"(area|levels)"/.test(head)) return 'isis';
  return /^[ \t]{0,20}OSPF Router with ID|"(router|network)LinkStates"\s*:/m.test(head) ? 'ospf' : undefined;
}

/** YAML with the outline of a network. A table's title may look like one key, so that is not enough. */
export function looksLikeYaml(text: string): boolean {
  const opens = (key: string): boolean => new RegExp(`^${key}:[ \\t]*([#[{&].*)?$`, 'm').test(text);
  if (opens('["\']?topology["\']?')) return opens('[ \\t]+["\']?(nodes|links)["\']?');
  const firstItem = /^ {0,16}(links|edges):[ \t]*(\[|(#.*)?\n\s{0,200}(#.*\n\s{0,200}){0,20}- )/m;
  return firstItem.test(text) || (opens('lab') && opens('nodes'));
}

/** Undefined for what can only be a table. */
export function syntaxOf(text: string): Syntax | undefined {
  const head = text.trimStart().slice(0, HEAD_LENGTH);
  if (/^\?SNDlib\b/.test(head) || /^ *NODES \( *$/m.test(head)) return 'sndlib';
  if (head.startsWith('<') && /<(\w+:)?networkStructure[\s>]/.test(head)) return 'sndlib';
  if (/^NODES([ \t]+\d+)?\s+label[ \t]+x[ \t]+y\b/m.test(head)) return 'repetita';
  if (/^<(\?xml|!|([\w-]+:)?graphml|html|[\w:-]+\s+xmlns|[\w:-]+>\s*<)/i.test(head)) return 'graphml';
  if (looksLikeDot(text)) return 'dot';
  if (/^33d32945/i.test(head) || /^[ \t]*section[ \t]+(graph|comments?)(\s*$|nodes|name)/im.test(head)) return 'stp';
  if (/^([^#\n]*[\s"\d])?graph\s*\[/im.test(head.replace(/\s+/g, (space) => (space.includes('\n') ? '\n' : ' '))))
    return 'gml';
  for (const [content] of linesOf(text)) {
    if (/^\s*p\s+[a-z]\S*\s+\d+\s+\d+/i.test(content)) return 'dimacs';
    if (!/^\s*([c#%]|$)/i.test(content)) break;
  }
  return undefined;
}
