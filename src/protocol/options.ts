/**
 * The algorithms and their options, declared once. Schemas, validation, defaults, the fingerprint of a session and the
 * flags of `steinerd replay` all follow from these tables.
 */
import { type Static, type TObject, type TOptional, type TSchema, Type } from '@sinclair/typebox';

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
  default?: Static<T>;
  needsRoot?: boolean;
  /** What to use instead, for a value that fits the schema and is still wrong. */
  advise?(value: Static<T>): string | false;
}

const option = <T extends TSchema>(schema: T, rest: Omit<Option<T>, 'schema'>): Option<T> => ({ schema, ...rest });

/** Stored fingerprints depend on this order, so a new option goes last. */
export const OPTIONS = {
  churnPrice: option(
    Type.Number({
      description:
        "`steady`: what each changed link must save, as a share of the tree's mean link weight; more where members are far apart.",
    }),
    // The default keeps the cost on operators' networks within about 1% of the optimum: `bench trees --only prices`.
    { algorithms: ['steady'], default: 0.039, advise: (price) => price < 0 && 'Use 0 or more.' },
  ),
  maxChanges: option(
    Type.Integer({ description: 'Caps the edges that one request changes by choice: 0, or at least 3.' }),
    {
      algorithms: ['steady', 'fully-dynamic'],
      advise: (cap) => cap !== 0 && cap < 3 && 'Use 0 (never rewire) or at least 3, the edges that one move may need.',
    },
  ),
  maxStretch: option(
    Type.Number({ description: "Rooted `steady`: each member's path stays within this factor of its shortest." }),
    {
      algorithms: ['steady'],
      needsRoot: true,
      advise: (factor) => factor < 1 && 'No path beats the shortest. Use 1 or more.',
    },
  ),
  swapRatio: option(
    Type.Number({ description: '`fully-dynamic`: swap an edge for one this many times shorter. Above 1; default 2.' }),
    {
      algorithms: ['fully-dynamic'],
      default: 2,
      advise: (ratio) => ratio <= 1 && 'It must be above 1; the paper uses 2.',
    },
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

/** The options of the algorithm that are set here, and the defaults of the others. */
export function withDefaults(algorithm: Algorithm, given: Options): Options {
  const values = optionsOf(algorithm).map((name) => [name, given[name] ?? OPTIONS[name].default]);
  return Object.fromEntries(values.filter(([, value]) => value !== undefined));
}
