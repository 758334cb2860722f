import { type Static, Type } from '@sinclair/typebox';
import { Closed, Cursor, Id, Name, NextPage, OneOf } from './common.js';
import { ALGORITHMS, optionFields } from './options.js';

export const METRICS = ['euclidean', 'manhattan', 'geo', 'explicit'] as const;
export const BOUNDS = ['cost-vs-mst', 'cost-vs-optimum', 'changes'] as const;
export const EXPORT_FORMATS = ['dot', 'graphml', 'geojson', 'csv', 'svg'] as const;
export type Metric = (typeof METRICS)[number];
export type Bound = (typeof BOUNDS)[number];
export type ExportFormat = (typeof EXPORT_FORMATS)[number];

const Ids = Type.Array(Type.String());

export const Edge = Type.Object({
  from: Type.String(),
  to: Type.String(),
  weight: Type.Number(),
  link: Type.Optional(Type.String({ description: "The link's id, when tree edges are links." })),
  fromPort: Type.Optional(Type.String()),
  toPort: Type.Optional(Type.String()),
  path: Type.Optional(Type.Array(Type.String(), { description: "A tunnel's nodes, from `from` to `to`." })),
});
export type Edge = Static<typeof Edge>;

const placeFields = {
  at: Type.Optional(Type.Array(Type.Number(), { description: '`euclidean` and `manhattan`: the coordinates.' })),
  lat: Type.Optional(Type.Number({ description: '`geo`: degrees north.' })),
  lon: Type.Optional(Type.Number({ description: '`geo`: degrees east.' })),
  distances: Type.Optional(
    Type.Unsafe<Record<string, number>>({
      type: 'object',
      additionalProperties: { type: 'number' },
      description: '`explicit`: the distance to every present member.',
    }),
  ),
};

export const Place = Closed(placeFields, { examples: [{ lat: 48.86, lon: 2.35 }] });
export type Place = Static<typeof Place>;

export const Member = Type.Union([Id, Closed({ id: Id, ...placeFields })], {
  description: 'A node id or unique label; on a metric, an id with its place.',
});
export type Member = Static<typeof Member>;

export const NewSession = Closed(
  {
    topology: Type.Optional(Name),
    metric: Type.Optional(OneOf(METRICS)),
    algorithm: Type.Optional(OneOf(ALGORITHMS)),
    root: Type.Optional(Member),
    members: Type.Optional(Type.Array(Member)),
    ...optionFields,
  },
  { examples: [{ topology: 'backbone', root: 'Frankfurt', members: ['Lisbon'] }] },
);
export type NewSession = Static<typeof NewSession>;

export const Changes = Closed(
  { add: Type.Optional(Type.Array(Member)), delete: Type.Optional(Type.Array(Id)) },
  { examples: [{ add: ['Oslo', 'Rome'], delete: ['Lisbon'] }] },
);
export type Changes = Static<typeof Changes>;

export const Optimize = Closed(
  {
    maxChanges: optionFields.maxChanges,
    effort: Type.Optional(
      Type.Number({
        exclusiveMinimum: 0,
        maximum: 30,
        description: 'The budget of work: 1, the default, is about a second.',
      }),
    ),
  },
  { examples: [{ maxChanges: 10 }] },
);
export type Optimize = Static<typeof Optimize>;

const identity = {
  name: Type.String(),
  topology: Type.Optional(Type.String()),
  metric: Type.Optional(OneOf(METRICS)),
  algorithm: OneOf(ALGORITHMS),
  version: Type.Integer(),
  cursor: Cursor,
  cost: Type.Number(),
};

export const State = Type.Object(
  {
    ...identity,
    root: Type.Optional(Type.String()),
    ...optionFields,
    members: Ids,
    relays: Type.Array(Type.String(), { description: 'The vertices on the tree that are not members.' }),
    unreachable: Ids,
    settled: Type.Boolean({ description: 'False while `maxChanges` holds rewiring back.' }),
    suspendedBounds: Type.Array(OneOf(BOUNDS), { description: "The algorithm's guarantees that do not apply now." }),
    unrepaired: Type.Optional(
      Type.String({ description: 'Why its repair failed. The tree is then for an older topology.' }),
    ),
    edges: Type.Array(Edge),
  },
  {
    examples: [
      {
        name: 'tv-1',
        topology: 'backbone',
        algorithm: 'steady',
        root: 'Frankfurt',
        version: 1,
        cursor: '1-9f2c41d07be3',
        members: ['Frankfurt', 'Paris'],
        relays: [],
        unreachable: [],
        settled: true,
        suspendedBounds: [],
        cost: 478,
        edges: [
          { from: 'Frankfurt', to: 'Paris', weight: 478, link: 'Frankfurt@1~Paris@5', fromPort: '1', toPort: '5' },
        ],
      },
    ],
  },
);
export type State = Static<typeof State>;

export const Diff = Type.Object(
  {
    type: Type.Literal('diff'),
    session: Type.String(),
    version: Type.Integer(),
    cursor: Cursor,
    cause: OneOf(['add', 'delete', 'changes', 'topology', 'optimize']),
    joined: Ids,
    left: Ids,
    unreachable: Type.Array(Type.String(), { description: 'The whole list after this diff.' }),
    cost: Type.Number(),
    added: Type.Array(Edge, { description: 'With a root, an edge comes before those below it.' }),
    removed: Type.Array(Edge, { description: 'As the tree held them. A local copy applies these first.' }),
    reversed: Type.Array(Edge, { description: 'Kept edges that now point the other way, from the root outwards.' }),
    reweighted: Type.Array(Edge),
  },
  {
    examples: [
      {
        type: 'diff',
        session: 'tv-1',
        version: 2,
        cursor: '2-03be77a1c2d4',
        cause: 'add',
        joined: ['London'],
        left: [],
        unreachable: [],
        cost: 821,
        added: [{ from: 'Paris', to: 'London', weight: 343, link: 'London@1~Paris@3', fromPort: '3', toPort: '1' }],
        removed: [],
        reversed: [],
        reweighted: [],
      },
    ],
  },
);
export type Diff = Static<typeof Diff>;

export const DiffPage = Type.Object({
  diffs: Type.Array(Diff),
  next: Type.Optional(Type.String({ description: 'Present when there is more: pass it as `since`.' })),
});
export type DiffPage = Static<typeof DiffPage>;

export const SessionSummary = Type.Object({
  ...identity,
  memberCount: Type.Integer(),
  unreachableCount: Type.Integer(),
});
export type SessionSummary = Static<typeof SessionSummary>;

export const Unreadable = Type.Object(
  { name: Type.String(), code: Type.String(), detail: Type.String() },
  { description: 'A session or topology whose stored record cannot be used.' },
);
export type Unreadable = Static<typeof Unreadable>;

export const SessionPage = Type.Object({
  sessions: Type.Array(SessionSummary),
  unreadable: Type.Array(Unreadable),
  next: NextPage,
});
export type SessionPage = Static<typeof SessionPage>;

export const Places = Type.Object({
  places: Type.Array(
    Type.Object({ id: Type.String(), at: placeFields.at, lat: placeFields.lat, lon: placeFields.lon }),
  ),
});
export type Places = Static<typeof Places>;

export const Report = Type.Object({
  session: Type.String(),
  version: Type.Integer(),
  cursor: Cursor,
  cost: Type.Number(),
  lowerBound: Type.Number({ description: 'Proven: no tree over the reachable members costs less.' }),
  lowerBoundMethod: Type.String(),
  gap: Type.Optional(
    Type.Number({ description: 'cost / lowerBound - 1, so 0.013 is "at most 1.3% over". Absent when it is infinite.' }),
  ),
  shortestPathCost: Type.Optional(Type.Number({ description: 'With a root: the cost of a shortest-path tree.' })),
  members: Type.Array(
    Type.Object({
      id: Type.String(),
      pathCost: Type.Number({ description: 'Along the tree, from the root.' }),
      shortest: Type.Number(),
      stretch: Type.Optional(Type.Number({ description: 'pathCost / shortest. Absent when it is infinite.' })),
    }),
    { description: 'The reachable members of a rooted session.' },
  ),
  churn: Type.Object({
    diffs: Type.Integer(),
    added: Type.Integer(),
    removed: Type.Integer(),
    reversed: Type.Integer(),
    perDiff: Type.Number(),
  }),
});
export type Report = Static<typeof Report>;
