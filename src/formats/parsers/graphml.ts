import { quote, type Refusal } from '../../protocol/refusal.js';
import { adviceOnXml } from '../foreign.js';
import type { Attributes, Column } from '../parsed/attributes.js';
import { chooseNetwork } from '../parsed/networks.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { unreadable } from '../problems.js';
import { visitXml } from './xml.js';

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

export function parseGraphml(text: string, parsed: ParsedTopology): void {
  new GraphmlReader(parsed, parsed.options.network === undefined ? undefined : chooseGraph(text, parsed)).read(text);
}

/** The number of the graph that `?network=` names, from 1. */
function chooseGraph(text: string, parsed: ParsedTopology): number {
  const graphs: { id?: string; number: number }[] = [];
  let depth = 0;
  visitXml(text, parsed.limits, {
    open: (name, { id }) => {
      if (++depth === 2 && /(^|:)graph$/i.test(name)) graphs.push({ id, number: graphs.length + 1 });
    },
    text: () => {},
    close: () => depth--,
  });
  return chooseNetwork(parsed, graphs, ({ id }) => id).number;
}

class GraphmlReader {
  private readonly keys = new Map<string, Key>();
  private readonly open: Frame[] = [];
  private content = '';
  private graphs = 0;
  private line = 0;

  constructor(
    private readonly parsed: ParsedTopology,
    private readonly chosenGraph: number | undefined,
  ) {}

  read(text: string): void {
    const { parsed } = this;
    visitXml(text, parsed.limits, {
      open: (name, attributes, line) => {
        this.line = line;
        this.enter(name, attributes);
      },
      text: (piece) => {
        if (this.open.at(-1)?.store) this.content += piece;
      },
      close: () => this.open.pop()?.store?.(this.content.trim()),
    });

    parsed.requireDeclaredEnds();
    this.applyDefaults('node', parsed.nodeAttributes, parsed.ids.length);
    this.applyDefaults('edge', parsed.linkAttributes, parsed.from.length);
  }

  private refuse(cause: string): Refusal {
    return unreadable(this.line, cause);
  }

  private enter(qualified: string, attributes: Record<string, string>): void {
    const { parsed, open } = this;
    const name = qualified.slice(qualified.indexOf(':') + 1).toLowerCase();
    const parent = open.at(-1);
    const frame: Frame = { name, owner: parent?.owner };
    open.push(frame);
    if (name === 'graph' && parent?.name === 'graphml') this.graphs++;
    const isOtherGraph = open[1]?.name === 'graph' && this.graphs !== (this.chosenGraph ?? this.graphs);
    if (isOtherGraph) return;
    const required = (attribute: string): string => {
      if (attributes[attribute] === undefined) throw this.refuse(`this <${name}> has no "${attribute}"`);
      return attributes[attribute];
    };

    if (!parent) {
      if (name !== 'graphml')
        throw this.refuse(`the file is XML with the root ${quote(qualified)}, and not GraphML${adviceOnXml(name)}`);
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
    if (this.graphs > (this.chosenGraph ?? 1)) {
      throw this.parsed.refuse(this.line, 'a second graph begins. Choose one with ?network=', 'ambiguous-file');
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
      // A label may replace the one that yEd draws, and an id the edge's own.
      if (name === 'label' || name === 'id') return (value) => attributes.set(index, name, value);
      return (value) => this.parsed.setOnce(attributes, index, name, value, this.line);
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
