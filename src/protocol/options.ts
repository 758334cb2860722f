/**
 * The algorithms and their options, declared once. Schemas, validation, defaults, the fingerprint of a session and the
 * flags of `steinerd replay` all follow from these tables.
 */
import { type Static, type TObject, type TOptional, type TSchema, Type } from '@sinclair/typebox';
import { Closed, Id, LinkId, MAX_ID_LENGTH, MAX_NAME_LENGTH, OneOf, Tags } from './common.js';

interface Traits {
  /** False when its edges are tunnels on a topology, or pairs of points on a metric. */
  edgesAreLinks: boolean;
  needsRoot: boolean;
  takesJoins: boolean;
}

export const TRAITS = {
  steady: { edgesAreLinks: true, needsRoot: false, takesJoins: true },
  'shortest-path': { edgesAreLinks: true, needsRoot: true, takesJoins: true },
  'fully-dynamic': { edgesAreLinks: false, needsRoot: false, takesJoins: true },
  'deletions-amortized': { edgesAreLinks: false, needsRoot: false, takesJoins: false },
  'deletions-worst-case': { edgesAreLinks: false, needsRoot: false, takesJoins: false },
} satisfies Record<string, Traits>;

export type Algorithm = keyof typeof TRAITS;
export const ALGORITHMS = Object.keys(TRAITS) as Algorithm[];

export interface Option<T extends TSchema = TSchema> {
  schema: T;
  /** Those that honour it. The others refuse it. */
  algorithms: readonly Algorithm[];
  /** Filled in when it is not given. */
  default?: Static<T>;
  /** What holds when it is not given, and is not filled in. */
  implied?: Static<T>;
  /** A value that says the same as leaving the option out, and so is not kept. */
  neutral?: Static<T>;
  needsRoot?: boolean;
  needsTopology?: boolean;
  /** The options that it cannot work with. */
  excludes?: readonly string[];
  /** Whether a new value is a reason to look at the whole tree again. */
  shapesTree?: boolean;
  /** What to use instead, for a value that fits the schema and is still wrong. */
  advise?(value: Static<T>): string | false;
}

const option = <T extends TSchema>(schema: T, rest: Omit<Option<T>, 'schema'>): Option<T> => ({ schema, ...rest });

const ON_LINKS = ALGORITHMS.filter((name) => TRAITS[name].edgesAreLinks);
const POLICY = { algorithms: ALGORITHMS, needsTopology: true, shapesTree: true };
export const DEFAULT_PRIORITY = 7;
/** Reservations are summed in whole bit/s, which a double must hold exactly. */
const MOST_BANDWIDTH = 1e9;
const MOST_LABELS = 32;
const MOST_AVOIDED = 1000;

/** Stored fingerprints depend on this order, so a new option goes last. */
export const OPTIONS = {
  churnPrice: option(
    Type.Number({
      description:
        "`steady`: what each changed link must save, as a share of the tree's mean link weight; more where members are far apart.",
    }),
    // The default keeps the cost on operators' networks within about 1% of the optimum: `bench trees --only prices`.
    { algorithms: ['steady'], shapesTree: true, default: 0.039, advise: (price) => price < 0 && 'Use 0 or more.' },
  ),
  maxChanges: option(
    Type.Integer({ description: 'Caps the edges that one request changes by choice: 0, or at least 3.' }),
    {
      algorithms: ['steady', 'fully-dynamic'],
      shapesTree: true,
      advise: (cap) => cap !== 0 && cap < 3 && 'Use 0 (never rewire) or at least 3, the edges that one move may need.',
    },
  ),
  maxStretch: option(
    Type.Number({ description: "Rooted `steady`: each member's path stays within this factor of its shortest." }),
    {
      algorithms: ['steady'],
      needsRoot: true,
      shapesTree: true,
      advise: (factor) => factor < 1 && 'No path beats the shortest. Use 1 or more.',
    },
  ),
  swapRatio: option(
    Type.Number({ description: '`fully-dynamic`: swap an edge for one this many times shorter. Above 1; default 2.' }),
    {
      algorithms: ['fully-dynamic'],
      shapesTree: true,
      default: 2,
      advise: (ratio) => ratio <= 1 && 'It must be above 1; the paper uses 2.',
    },
  ),
  labels: option(
    Type.Unsafe<Record<string, string>>({
      type: 'object',
      additionalProperties: { type: 'string', maxLength: MAX_ID_LENGTH },
      description: 'Text by name, such as a group address. It is kept, shown and searched, and never interpreted.',
    }),
    {
      algorithms: ALGORITHMS,
      advise: (labels) =>
        (Object.keys(labels).length > MOST_LABELS ||
          Object.keys(labels).some((name) => name === '' || name.includes('=') || name.length > MAX_NAME_LENGTH)) &&
        `Give at most ${MOST_LABELS} labels, with names of 1 to ${MAX_NAME_LENGTH} characters other than "=".`,
    },
  ),
  rootPort: option(
    Type.Unsafe<string | number>({ ...Id, description: "The port on which the source's traffic enters the root." }),
    {
      algorithms: ALGORITHMS,
      needsRoot: true,
      needsTopology: true,
    },
  ),
  minimize: option(
    OneOf(['weight', 'delay', 'hops'], {
      description: "What an edge's `weight` and the tree's `cost` count. The default is `weight`.",
    }),
    { ...POLICY, neutral: 'weight' },
  ),
  avoid: option(
    Closed(
      {
        tags: Type.Optional(Tags()),
        nodes: Type.Optional(Type.Array(Id, { maxItems: MOST_AVOIDED })),
        links: Type.Optional(Type.Array(LinkId, { maxItems: MOST_AVOIDED })),
      },
      { description: 'These nodes and links, and those with any of these tags, are never used.' },
    ),
    POLICY,
  ),
  requireAny: option(Tags('Each link must have one of these tags. An empty list passes.'), POLICY),
  requireAll: option(Tags('Each link must have all of these tags.'), POLICY),
  maxDelay: option(
    Type.Number({ description: "Rooted `steady`: no member's path from the root has more delay than this, in ms." }),
    {
      algorithms: ['steady'],
      needsRoot: true,
      shapesTree: true,
      // A member's cheapest path may be too slow and its fastest too dear, so neither bound could be promised.
      excludes: ['maxStretch'],
      advise: (delay) => delay < 0 && 'Use 0 or more.',
    },
  ),
  bandwidth: option(Type.Number({ description: 'Rooted: Mbit/s, reserved on each edge in its direction.' }), {
    algorithms: ON_LINKS,
    neutral: 0,
    needsRoot: true,
    advise: (rate) =>
      !(rate >= 1e-6 && rate <= MOST_BANDWIDTH) && 'Use Mbit/s, from 0.000001 to 1000000000, or 0 to reserve nothing.',
  }),
  priority: option(
    Type.Integer({
      description: '0 (first) to 7 (the default): the order of repairs, and of getting room.',
    }),
    {
      algorithms: ALGORITHMS,
      needsTopology: true,
      implied: DEFAULT_PRIORITY,
      advise: (rank) => (rank < 0 || rank > 7) && 'Use 0 (first) to 7 (last).',
    },
  ),
  protected: option(
    Type.Boolean({ description: 'Rooted `steady`: keep a second tree, so that no single failure cuts a member off.' }),
    {
      algorithms: ['steady'],
      neutral: false,
      needsRoot: true,
      shapesTree: true,
      excludes: ['maxStretch', 'maxDelay', 'maxGap'],
    },
  ),
  maxGap: option(
    Type.Number({ description: '`steady`: keep the cost provably within this share of the optimum, such as 0.03.' }),
    {
      algorithms: ['steady'],
      shapesTree: true,
      excludes: ['maxChanges'],
      advise: (gap) => gap < 0 && 'Use 0 or more.',
    },
  ),
  preempt: option(
    Type.Boolean({
      description: 'With `bandwidth`: its joins and repairs may take room from sessions of a lower `priority`.',
    }),
    { algorithms: ON_LINKS, neutral: false, needsRoot: true },
  ),
};

export type OptionName = keyof typeof OPTIONS;
export const OPTION_NAMES = Object.keys(OPTIONS) as OptionName[];

export const optionFields = Object.fromEntries(
  OPTION_NAMES.map((name) => [name, Type.Optional(OPTIONS[name].schema)]),
) as { [Name in OptionName]: TOptional<(typeof OPTIONS)[Name]['schema']> };

export type Options = Static<TObject<typeof optionFields>>;

export function optionsOf(algorithm: Algorithm): OptionName[] {
  return OPTION_NAMES.filter((name) => OPTIONS[name].algorithms.includes(algorithm));
}

/** Empty lists, and objects with nothing else, say nothing either. */
export function isUnset(name: OptionName, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return value === undefined || value === OPTIONS[name].neutral;
  return Object.values(value).every((part) => Array.isArray(part) && part.length === 0);
}

/** The options of the algorithm that are set here, and the defaults of the others. An integer id becomes text. */
export function withDefaults(algorithm: Algorithm, given: Options): Options {
  const values = optionsOf(algorithm).flatMap((name) => {
    const value = isUnset(name, given[name]) ? OPTIONS[name].default : given[name];
    return value === undefined ? [] : [[name, name === 'rootPort' ? `${value}` : value]];
  });
  return Object.fromEntries(values);
}
