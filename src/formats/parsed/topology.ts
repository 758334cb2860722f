import { MAX_ID_LENGTH } from '../../protocol/common.js';
import { type Code, quote, Refusal } from '../../protocol/refusal.js';
import { overLimit, type Warnings } from '../problems.js';
import type { ReadLimits, ReadOptions, Sources } from '../types.js';
import { Attributes } from './attributes.js';
import { type LinkRole, linkRole, type NodeRole, nodeRole } from './names.js';
import type { DecimalMark } from './numbers.js';
import { sameName } from './words.js';

/** However short a file is, it may stand for this many nodes or links. */
const FREE_EXPANSION = 100_000;

/** The options that only some formats can honour. */
const SPECIAL_OPTIONS = ['from', 'to', 'network', 'keep', 'oneWay'] as const;
type SpecialOption = (typeof SPECIAL_OPTIONS)[number];

/** What a format, or a file about itself, says that bears on the shared rules. */
export interface Conventions {
  /** `undirected` links have no direction to pair; `multigraph` ones are, besides, all meant. */
  direction?: 'undirected' | 'multigraph';
  /** Opposite links of unequal weight are parallel links. */
  unequalAreParallel?: boolean;
  /** Routers use a link only if both its ends advertise it. A dead router's own advertisements stay for a long time. */
  oneWayIsDown?: boolean;
  /** Link ids are names, even when they look like a numbering. */
  realLinkIds?: boolean;
  /** The format's own cost attribute, which wins over any other. */
  costAttribute?: string;
  /** No other attribute is a cost: a lab's emulated delay is not its routing metric. */
  onlyOwnCost?: boolean;
  /** The format's own attributes for capacity and delay, and the units that it gives them. */
  capacity?: [attribute: string, unit?: string];
  delay?: [attribute: string, unit?: string];
  /** The format has several attributes that could be the capacity, all in this unit. */
  unitOfAllRates?: string;
  /** The file's node ids are internal, so labels serve as ids unless `?nodeId=` says otherwise. */
  namedByLabel?: boolean;
  /** A link without a `weight` is a gap in a table, not a link of the customary weight 1. */
  tabular?: boolean;
  decimalMark?: DecimalMark;
  /** The JSON array that holds the links. Places are then indexes into it, and not lines. */
  linkArray?: string;
}

/** A topology as a file lists it. Each parser fills one, and `finish` applies the rules that all formats share. */
export class ParsedTopology {
  readonly ids: string[] = [];
  readonly from: number[] = [];
  readonly to: number[] = [];
  /** Where the file has each link. */
  readonly places: number[] = [];
  readonly nodeAttributes: Attributes<NodeRole>;
  readonly linkAttributes: Attributes<LinkRole>;
  readonly conventions: Conventions = {};
  /** The nodes that never forward. */
  readonly hosts = new Set<number>();
  /** What the file calls the two ends of a link. */
  ends: Pick<Sources, 'from' | 'to'> = { from: 'source', to: 'target' };
  /** The special options in the request, until a parser takes them. */
  readonly untaken: Set<SpecialOption>;
  private readonly indexOf = new Map<string, number>();
  private readonly declared: boolean[] = [];
  private loops = 0;

  constructor(
    readonly options: ReadOptions,
    readonly limits: ReadLimits,
    readonly warnings: Warnings,
    private readonly fileLength: number,
  ) {
    this.nodeAttributes = new Attributes(nodeRole, [options.nodeId]);
    this.linkAttributes = new Attributes(
      (name) => this.roleOf(name),
      [options.weight, options.capacity, options.delay],
    );
    this.untaken = new Set(SPECIAL_OPTIONS.filter((option) => options[option] !== undefined));
  }

  /** A port that the request names replaces the one that a name suggests. */
  private roleOf(name: string): LinkRole | undefined {
    const ports = (['fromPort', 'toPort'] as const).filter((port) => this.options[port] !== undefined);
    const named = ports.find((port) => sameName(name, this.options[port] ?? ''));
    const suggested = linkRole(name);
    return named ?? (ports.some((port) => port === suggested) ? undefined : suggested);
  }

  take(option: SpecialOption): string | undefined {
    this.untaken.delete(option);
    return this.options[option];
  }

  /** Lets links name a node by something other than its id. An id always wins. */
  alias(name: string, node: number): void {
    if (this.indexOf.size - this.ids.length > 2 * this.limits.maxLinks + FREE_EXPANSION)
      throw overLimit(this.limits, 'maxLinks');
    if (!this.indexOf.has(name)) this.indexOf.set(name, node);
  }

  skipHalfLink(place: number): void {
    this.warnings.count('Links with only one end in the network, skipped', () => this.where(place));
  }

  /** For formats in which nothing says what it means to give an attribute twice. */
  setOnce(attributes: Attributes<string>, index: number, name: string, value: string, line: number): void {
    if (attributes.contradicts(index, name, value))
      this.warnings.count(
        'Attributes given twice with different values, read as the last',
        () => `${quote(name)}, line ${line}`,
      );
    attributes.set(index, name, value);
  }

  has(id: string): boolean {
    return this.indexOf.has(id);
  }

  /** The node with this id, made at its first mention. A place is a line, or in JSON an index or a path. */
  node(id: string, place: number | string): number {
    const known = this.indexOf.get(id);
    if (known !== undefined) return known;
    if (id === '') throw this.refuse(place, 'a node has an empty id');
    if (id.length > MAX_ID_LENGTH) {
      throw this.refuse(place, `the node id ${quote(id)} is longer than ${MAX_ID_LENGTH} characters`);
    }
    if (this.ids.length === this.limits.maxNodes) throw overLimit(this.limits, 'maxNodes');
    this.indexOf.set(id, this.ids.length);
    this.declared.push(false);
    return this.ids.push(id) - 1;
  }

  /** A node's own entry, of which there is one. */
  declare(id: string, place: number | string): number {
    const node = this.node(id, place);
    if (this.declared[node]) throw this.refuse(place, `node ${quote(id)} is listed twice. Give each node its own id`);
    this.declared[node] = true;
    return node;
  }

  link(from: number, to: number, place: number): number {
    if (from === to) this.loops++;
    // Each link may yet turn out to be one direction of two.
    else if (this.from.length - this.loops >= 2 * this.limits.maxLinks) throw overLimit(this.limits, 'maxLinks');
    this.to.push(to);
    this.places.push(place);
    return this.from.push(from) - 1;
  }

  /** Removes these links, and the nodes that have neither a link left nor an entry of their own. No node can be looked up by its id after this. */
  prune(dropped: ReadonlySet<number>): void {
    const keeps = (link: number): boolean => !dropped.has(link);
    for (const list of [this.from, this.to, this.places, ...this.linkAttributes.columns.map(({ values }) => values)])
      compact(list, keeps);
    const isUsed = [...this.declared];
    for (const ends of [this.from, this.to]) for (const node of ends) isUsed[node] = true;
    let count = 0;
    const renumbered = isUsed.map((used) => (used ? count++ : -1));
    for (const ends of [this.from, this.to]) for (const [link, node] of ends.entries()) ends[link] = renumbered[node];
    for (const list of [this.ids, this.declared, ...this.nodeAttributes.columns.map(({ values }) => values)])
      compact(list, (node) => isUsed[node]);
    const hosts = [...this.hosts].filter((node) => isUsed[node]);
    this.hosts.clear();
    for (const node of hosts) this.hosts.add(renumbered[node]);
    this.indexOf.clear();
  }

  /** For formats in which a link may only join nodes that have their own entries. */
  requireDeclaredEnds(): void {
    this.from.forEach((from, link) => {
      const end = this.declared[from] ? this.to[link] : from;
      if (this.declared[end]) return;
      throw this.refuse(this.places[link], `a link ends at ${quote(this.ids[end])}, and no node has that id`);
    });
  }

  /** Refuses, before anything is made, a count that the file declares or implies without listing. */
  checkExpansion(count: number, limit: 'maxNodes' | 'maxLinks', line: number): void {
    if (count > this.limits[limit]) throw overLimit(this.limits, limit);
    if (count <= Math.max(FREE_EXPANSION, this.fileLength)) return;
    const what = limit === 'maxNodes' ? 'nodes' : 'links';
    const cause = `a file of ${this.fileLength} characters cannot stand for ${count} ${what}. List them one by one`;
    throw this.refuse(line, cause, 'limit-exceeded');
  }

  where(place: number | string): string {
    if (typeof place === 'string') return place;
    const { linkArray } = this.conventions;
    return linkArray === undefined ? `line ${place}` : `${linkArray}[${place}]`;
  }

  describeLink(link: number): string {
    const nameOf = (node: number): string =>
      (this.conventions.namedByLabel && this.nodeAttributes.text(node, 'label')) || this.ids[node];
    const [from, to] = [this.from[link], this.to[link]].map((node) => quote(nameOf(node)));
    return `${from} to ${to}, ${this.where(this.places[link])}`;
  }

  refuse(place: number | string, cause: string, code: Code = 'unreadable-file'): Refusal {
    const isLine = typeof place === 'number' && this.conventions.linkArray === undefined;
    if (isLine) return new Refusal(code, `Line ${place}: ${cause}.`, { line: place });
    return new Refusal(code, `At ${this.where(place)}: ${cause}.`);
  }
}

/** Keeps the items at the chosen indexes, in place. */
function compact(list: unknown[], keeps: (index: number) => boolean): void {
  let length = 0;
  for (let index = 0; index < list.length; index++) if (keeps(index)) list[length++] = list[index];
  list.length = length;
  while (list.length > 0 && list.at(-1) === undefined) list.pop();
}
