import { SaxesParser, type SaxesTagPlain } from 'saxes';
import { quote, type Refusal } from '../../protocol/refusal.js';
import { countLineEnds } from '../lines.js';
import type { Attributes, Column } from '../parsed/attributes.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { overLimit, unreadable } from '../problems.js';

interface Key {
  name: string;
  domain: string;
  fallback?: string;
}

/** An open element. `store` takes its text when it closes. */
interface Frame {
  name: string;
  owner?: { attributes: Attributes<string>; index: number };
  key?: Key;
  store?: (text: string) => void;
}

/** saxes knows the five entities of XML and no others: it neither reads a DTD nor fetches anything. */
export function parseGraphml(text: string, parsed: ParsedTopology): void {
  new GraphmlReader(parsed).read(text);
}

class GraphmlReader {
  private readonly parser = new SaxesParser();
  private readonly keys = new Map<string, Key>();
  private readonly open: Frame[] = [];
  private content = '';
  private graphs = 0;
  private skippedLines = 0;

  constructor(private readonly parsed: ParsedTopology) {}

  read(text: string): void {
    const { parser, parsed } = this;
    const xml = text.trimStart();
    this.skippedLines = countLineEnds(text, 0, text.length - xml.length);
    const collect = (piece: string): void => {
      if (this.open.at(-1)?.store) this.content += piece;
    };
    parser.on('error', ({ message }) => {
      throw this.refuse(`the XML is not well-formed: ${message.replace(/^\d+:\d+: |\.$/g, '').slice(0, 200)}`);
    });
    parser.on('doctype', (doctype) => {
      if (doctype.includes('<!ENTITY')) throw this.refuse('XML entities are never expanded. Remove the DOCTYPE');
    });
    parser.on('opentag', (tag) => this.enter(tag));
    parser.on('text', collect);
    parser.on('cdata', collect);
    parser.on('closetag', () => this.open.pop()?.store?.(this.content.trim()));
    parser.write(xml).close();

    parsed.requireDeclaredEnds();
    this.applyDefaults('node', parsed.nodeAttributes, parsed.ids.length);
    this.applyDefaults('edge', parsed.linkAttributes, parsed.from.length);
  }

  private get line(): number {
    return this.parser.line + this.skippedLines;
  }

  private refuse(cause: string): Refusal {
    return unreadable(this.line, cause);
  }

  private enter({ name: qualified, attributes }: SaxesTagPlain): void {
    const { parsed, open } = this;
    const name = qualified.slice(qualified.indexOf(':') + 1).toLowerCase();
    const parent = open.at(-1);
    const frame: Frame = { name, owner: parent?.owner };
    if (open.push(frame) > parsed.limits.maxNesting) throw overLimit(parsed.limits, 'maxNesting');
    const required = (attribute: string): string => {
      if (attributes[attribute] === undefined) throw this.refuse(`this <${name}> has no "${attribute}"`);
      return attributes[attribute];
    };

    if (!parent) {
      if (name !== 'graphml') throw this.refuse(`the file is XML with the root ${quote(qualified)}, and not GraphML`);
    } else if (name === 'key' && parent.name === 'graphml') {
      frame.key = { name: attributes['attr.name'] ?? required('id'), domain: attributes.for ?? 'all' };
      this.keys.set(required('id'), frame.key);
    } else if (name === 'default' && parent.key) {
      const { key } = parent;
      frame.store = (value): void => {
        key.fallback = value;
      };
    } else if (name === 'graph') {
      frame.owner = undefined;
      if (parent.name === 'graphml') this.beginGraph(attributes.edgedefault);
    } else if (parent.name === 'graph' && name === 'node') {
      frame.owner = { attributes: parsed.nodeAttributes, index: parsed.declare(required('id'), this.line) };
    } else if (parent.name === 'graph' && name === 'edge') {
      frame.owner = { attributes: parsed.linkAttributes, index: this.addLink(required('source'), required('target')) };
      for (const own in attributes) {
        if (own !== 'source' && own !== 'target') parsed.linkAttributes.set(frame.owner.index, own, attributes[own]);
      }
    } else if (parent.name === 'graph' && name === 'hyperedge') {
      throw this.refuse('a <hyperedge> is not a link. Replace it with a node, and a link to each of its ends');
    } else if (name === 'port') frame.owner = undefined;
    else if (frame.owner) frame.store = this.storeFor(frame.owner, name, attributes.key);
    if (frame.store) this.content = '';
  }

  private beginGraph(edgeDefault: string | undefined): void {
    if (++this.graphs > 1) {
      throw this.parsed.refuse(this.line, 'a second graph begins. Send one graph at a time', 'ambiguous-file');
    }
    if (edgeDefault === 'undirected') this.parsed.conventions.direction = 'undirected';
  }

  private addLink(source: string, target: string): number {
    const { parsed, line } = this;
    return parsed.link(parsed.node(source, line), parsed.node(target, line), line);
  }

  private storeFor({ attributes, index }: NonNullable<Frame['owner']>, element: string, key = ''): Frame['store'] {
    if (element === 'data') {
      const name = this.keys.get(key)?.name ?? key;
      return (value) => attributes.set(index, name, value);
    }
    if (element !== 'nodelabel' && element !== 'edgelabel') return undefined;
    // yEd draws labels inside a <data> of its own; the first one counts.
    return (value) => {
      this.content = '';
      if (attributes.named('label')?.values[index] === undefined) attributes.set(index, 'label', value);
    };
  }

  private applyDefaults(kind: string, attributes: Attributes<string>, count: number): void {
    const filled = new Set<Column<string>>();
    for (const { name, domain, fallback } of this.keys.values()) {
      const column = fallback && (domain === kind || domain === 'all') && attributes.columnFor(name, fallback);
      if (!column || filled.has(column)) continue;
      filled.add(column);
      for (let index = 0; index < count; index++) column.values[index] ??= fallback;
    }
  }
}
