import { SaxesParser } from 'saxes';
import { countLineEnds } from '../lines.js';
import { overLimit, unreadable } from '../problems.js';
import type { ReadLimits } from '../types.js';

export interface XmlVisitor {
  open: (name: string, attributes: Record<string, string>, line: number) => void;
  text: (piece: string) => void;
  close: () => void;
}

/** saxes knows the five entities of XML and no others: it neither reads a DTD nor fetches anything. */
export function visitXml(text: string, limits: ReadLimits, visitor: XmlVisitor): void {
  const parser = new SaxesParser();
  const xml = text.trimStart();
  const skippedLines = countLineEnds(text, 0, text.length - xml.length);
  const line = (): number => parser.line + skippedLines;
  let depth = 0;
  parser.on('error', ({ message }) => {
    throw unreadable(line(), `the XML is not well-formed: ${message.replace(/^\d+:\d+: |\.$/g, '').slice(0, 200)}`);
  });
  parser.on('doctype', (doctype) => {
    if (doctype.includes('<!ENTITY')) throw unreadable(line(), 'XML entities are never expanded. Remove the DOCTYPE');
  });
  parser.on('opentag', ({ name, attributes }) => {
    if (++depth > limits.maxNesting) throw overLimit(limits, 'maxNesting');
    visitor.open(name, attributes, line());
  });
  parser.on('text', visitor.text);
  parser.on('cdata', visitor.text);
  parser.on('closetag', () => {
    depth--;
    visitor.close();
  });
  parser.write(xml).close();
}
