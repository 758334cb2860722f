/**
 * Graphviz DOT. The parsers on npm (dotparser, @ts-graphviz/ast) build a syntax tree of the whole file and recurse
 * once for each link of a chain, so a long chain fails them. This one streams, and recurses only into subgraphs.
 */
import { decodeHTMLStrict } from 'entities/decode';
import type { Attributes, Column } from '../parsed/attributes.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { overLimit } from '../problems.js';
import { DotTokens } from './dot-tokens.js';

const DEEPEST = 500;
const COMPASS = /^(n|ne|e|se|s|sw|w|nw|c|_)$/;

/** Only the attributes that a parsed topology stores, so a default costs the same however many others it has. */
type Settings = Map<Column<string>, string>;

interface Scope {
  node: Settings;
  edge: Settings;
  depth: number;
}

/** One side of a `--`: a node with its port, a list of them, or a subgraph. */
type Operand = Map<number, string | undefined>;

/** A subgraph's nodes. `unread` are ranges of mentions, only gathered if the subgraph becomes the end of a link. */
interface Subgraph {
  nodes: Operand;
  unread: [start: number, end: number][];
}

export function parseDot(text: string, parsed: ParsedTopology): void {
  const parser = new DotParser(new DotTokens(text), parsed);
  parser.graph();
  if (parser.hasChain && !text.includes('\n') && !text.includes(';')) {
    parsed.warnings.note('The file is one line. If curl -d @FILE ran its names together, send it with -T FILE.');
  }
}

export function looksLikeDot(text: string): boolean {
  try {
    return takeHeading(new DotTokens(text)) !== undefined;
  } catch {
    return false;
  }
}

function takeHeading(tokens: DotTokens): { strict: boolean; directed: boolean } | undefined {
  const strict = tokens.keyword() === 'strict' && tokens.accept('word');
  const keyword = tokens.keyword();
  if (keyword !== 'graph' && keyword !== 'digraph') return undefined;
  tokens.advance();
  if (tokens.isId()) tokens.takeId('a name');
  return tokens.is('{') ? { strict, directed: keyword === 'digraph' } : undefined;
}

function unescapeId(raw: string): string {
  return raw.includes('\\') ? raw.replace(/\\(["\\])|\\\n/g, '$1') : raw;
}

/** `\N`, the node's own name, is what Graphviz writes for no label. */
function unescapeLabel(raw: string, html: boolean): string {
  if (html) return decodeHTMLStrict(raw.replace(/<[^<>]*>/g, ' ').replace(/\s+/g, ' ')).trim();
  if (raw === '\\N') return '';
  const plain = raw.replace(/\\(.)/gs, (_, next) => ('nlr'.includes(next) ? ' ' : next === '\n' ? '' : next));
  return decodeHTMLStrict(plain).trim();
}

class DotParser {
  hasChain = false;
  private directed = false;
  /** In a strict graph, the one link of each pair of nodes. */
  private linkOfPair: Map<string, number> | undefined;
  private readonly mentions: number[] = [];
  private readonly subgraphs = new Map<string, Subgraph>();
  private impliedLinks = 0;

  constructor(
    private readonly tokens: DotTokens,
    private readonly parsed: ParsedTopology,
  ) {}

  graph(): void {
    const { tokens, parsed } = this;
    const heading = takeHeading(tokens);
    if (!heading) throw tokens.unexpected('"graph {" or "digraph {"');
    this.directed = heading.directed;
    if (heading.strict) this.linkOfPair = new Map();
    parsed.ends = { from: 'tail', to: 'head' };
    if (!heading.directed) parsed.conventions.direction = 'undirected';
    this.block({ node: new Map(), edge: new Map(), depth: 0 });
    tokens.accept(';');
    if (!tokens.is('end')) throw tokens.unexpected('the end of the file after one graph');
  }

  private block(outer: Scope): void {
    const { tokens, parsed } = this;
    const scope = { ...outer, depth: outer.depth + 1 };
    const maxNesting = Math.min(parsed.limits.maxNesting, DEEPEST);
    if (scope.depth > maxNesting) throw overLimit({ ...parsed.limits, maxNesting }, 'maxNesting');
    tokens.expect('{');
    while (!tokens.accept('}')) if (!tokens.accept(';')) this.statement(scope);
  }

  private statement(scope: Scope): void {
    const { tokens, parsed } = this;
    const { line } = tokens;
    const keyword = tokens.keyword();
    if (keyword === 'node' || keyword === 'edge' || keyword === 'graph') {
      tokens.advance();
      if (!tokens.is('[')) throw tokens.unexpected(`"[" after ${keyword}`);
      if (keyword === 'graph') this.settings(undefined);
      else
        scope[keyword] = this.settings(
          keyword === 'node' ? parsed.nodeAttributes : parsed.linkAttributes,
          scope[keyword],
        );
      return;
    }

    const firstId = this.atSubgraph() ? undefined : tokens.takeId('a node, a subgraph or "}"');
    if (firstId !== undefined && tokens.accept('=')) {
      tokens.takeId('a value');
      return;
    }
    const operands = [firstId === undefined ? this.subgraph(scope, false) : this.nodeList(firstId, scope)];
    while (tokens.accept('link')) {
      operands.push(this.atSubgraph() ? this.subgraph(scope, true) : this.nodeList(tokens.takeId('a node'), scope));
    }
    if (operands.length === 1) {
      const settings = this.settings(parsed.nodeAttributes);
      for (const node of operands[0].keys()) apply(settings, node);
      return;
    }
    this.hasChain ||= operands.length > 2;
    const settings = this.settings(parsed.linkAttributes);
    for (let at = 1; at < operands.length; at++)
      this.connect(operands[at - 1], operands[at], scope.edge, settings, line);
  }

  private atSubgraph(): boolean {
    return this.tokens.is('{') || this.tokens.keyword() === 'subgraph';
  }

  private nodeList(firstId: string, scope: Scope): Operand {
    const { tokens, parsed } = this;
    const operand: Operand = new Map();
    for (let id = firstId; ; id = tokens.takeId('a node')) {
      const known = parsed.ids.length;
      const node = parsed.node(unescapeId(id), tokens.line);
      if (node === known) apply(scope.node, node);
      if (scope.depth > 1) this.mentions.push(node);
      operand.set(node, this.port());
      if (!tokens.accept(',')) return operand;
    }
  }

  /** `:port`, `:port:compass` or `:compass`. A compass point only says where to draw. */
  private port(): string | undefined {
    const { tokens } = this;
    if (!tokens.accept(':')) return undefined;
    const port = unescapeId(tokens.takeId('a port'));
    if (!tokens.accept(':')) return COMPASS.test(port) ? undefined : port;
    const suffix = unescapeId(tokens.takeId('a compass point'));
    return COMPASS.test(suffix) ? port : `${port}:${suffix}`;
  }

  private subgraph(scope: Scope, endsLink: boolean): Operand {
    const { tokens, mentions } = this;
    const name = tokens.accept('word') && tokens.isId() ? tokens.takeId('a name') : undefined;
    const subgraph: Subgraph = (name !== undefined && this.subgraphs.get(name)) || { nodes: new Map(), unread: [] };
    if (name !== undefined) this.subgraphs.set(name, subgraph);
    const start = mentions.length;
    if (name === undefined || tokens.is('{')) this.block(scope);
    subgraph.unread.push([start, mentions.length]);
    if (!endsLink && !tokens.is('link')) return new Map();
    for (const [first, end] of subgraph.unread.splice(0)) {
      for (let at = first; at < end; at++) subgraph.nodes.set(mentions[at], undefined);
    }
    return subgraph.nodes;
  }

  private settings(attributes: Attributes<string> | undefined, inherited?: Settings): Settings {
    const { tokens } = this;
    const settings: Settings = new Map(inherited);
    while (tokens.accept('[')) {
      while (!tokens.accept(']')) {
        const name = tokens.takeId('an attribute or "]"');
        const given = tokens.accept('=');
        const html = tokens.is('html');
        const raw = given ? tokens.takeId('a value') : 'true';
        if (!tokens.accept(',')) tokens.accept(';');
        const value = name === 'label' ? unescapeLabel(raw, html) : unescapeId(raw);
        const drawingOnly = (name === 'headport' || name === 'tailport') && COMPASS.test(value);
        const column =
          drawingOnly || (value === '' && !attributes?.named(name)) ? undefined : attributes?.columnFor(name, value);
        if (column) settings.set(column, value);
      }
    }
    return settings;
  }

  private connect(tails: Operand, heads: Operand, defaults: Settings, settings: Settings, line: number): void {
    const { parsed, linkOfPair } = this;
    const count = tails.size * heads.size;
    if (count === 0) return;
    if (count > 1) {
      this.impliedLinks += count;
      parsed.checkExpansion(this.impliedLinks, 'maxLinks', line);
    }
    for (const [tail, tailPort] of tails) {
      for (const [head, headPort] of heads) {
        const pair = !linkOfPair ? '' : this.directed || tail < head ? `${tail} ${head}` : `${head} ${tail}`;
        let link = linkOfPair?.get(pair);
        if (link === undefined) {
          link = parsed.link(tail, head, line);
          linkOfPair?.set(pair, link);
          apply(defaults, link);
        }
        apply(settings, link);
        const forwards = parsed.from[link] === tail;
        if (tailPort) parsed.linkAttributes.set(link, forwards ? 'tailport' : 'headport', tailPort);
        if (headPort) parsed.linkAttributes.set(link, forwards ? 'headport' : 'tailport', headPort);
      }
    }
  }
}

function apply(settings: Settings, index: number): void {
  for (const [column, value] of settings) column.values[index] = value === '' ? undefined : value;
}
