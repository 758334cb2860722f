import { type Static, type TArray, type TBoolean, type TOptional, Type } from '@sinclair/typebox';
import { Closed, Cursor, Id, Name, NextPage, OneOf, Unsettable } from './common.js';
import { ALGORITHMS, OPTION_NAMES, OPTIONS, type OptionName, type Options, optionFields } from './options.js';

export const METRICS = ['euclidean', 'manhattan', 'geo', 'explicit'] as const;
export const BOUNDS = ['cost-vs-mst', 'cost-vs-optimum', 'changes'] as const;
export const EXPORT_FORMATS = ['dot', 'graphml', 'geojson', 'csv', 'svg'] as const;
export const OBSTACLES = ['policy', 'delay', 'capacity'] as const;
export type Obstacle = (typeof OBSTACLES)[number];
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

export const Place = Closed(placeFields, { examples: [{ at: [0, 0] }, { lat: 48.86, lon: 2.35 }] });
export type Place = Static<typeof Place>;

export const Member = Type.Union([Id, Closed({ id: Id, port: Type.Optional(Id), ...placeFields })], {
  description: "A node id or unique label, perhaps with a receiver's port; on a metric, an id with its place.",
  examples: ['Paris', { id: 'a', at: [0, 0] }, { id: 'b', lat: 48.86, lon: 2.35 }],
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

const patchFields = Object.fromEntries(OPTION_NAMES.map((name) => [name, Unsettable(OPTIONS[name].schema)]));
const avoided = Object.entries(OPTIONS.avoid.schema.properties).map(([name, list]) => [name, Unsettable(list)]);

type Merging<T> = T extends readonly unknown[] ? T : T extends object ? { [Key in keyof T]?: T[Key] | null } : T;
export type SessionPatch = { [Name in OptionName]?: Merging<Options[Name]> | null } & { root?: string | number | null };
export const SessionPatch = Type.Unsafe<SessionPatch>(
  Closed(
    {
      root: Unsettable(Id),
      ...patchFields,
      labels: Unsettable({
        ...OPTIONS.labels.schema,
        additionalProperties: Unsettable(OPTIONS.labels.schema.additionalProperties),
      }),
      avoid: Unsettable({ ...OPTIONS.avoid.schema, properties: Object.fromEntries(avoided) }),
    },
    {
      description: 'A JSON merge patch: null unsets.',
      examples: [{ maxStretch: 1.5, labels: { group: '232.1.1.1' } }],
    },
  ),
);

export const SessionOptions = Type.Object({ root: Type.Optional(Type.String()), ...optionFields });
export type SessionOptions = Static<typeof SessionOptions>;

export const Changes = Closed(
  {
    add: Type.Optional(Type.Array(Member)),
    delete: Type.Optional(Type.Array(Type.Union([Id, Closed({ id: Id, port: Type.Optional(Id) })]))),
  },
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

export const Receiver = Type.Object({ node: Type.String(), port: Type.String() });
export type Receiver = Static<typeof Receiver>;

const Receivers = (description: string): TOptional<TArray<typeof Receiver>> =>
  Type.Optional(Type.Array(Receiver, { description }));

const blocked = Type.Optional(
  Type.Unsafe<Record<string, Obstacle>>({
    type: 'object',
    additionalProperties: OneOf(OBSTACLES),
    description: 'The unreachable members that the network could reach, and what forbids it. Absent when empty.',
  }),
);

const secondReach = {
  unreachable: Type.Optional(
    Type.Array(Type.String(), {
      description: "The members that the second tree does not reach. Where it is absent, they are the first tree's.",
    }),
  ),
  blocked,
};

const preempted = Type.Optional(
  Type.Array(Type.String(), { description: 'The sessions that it took room from. Absent when there are none.' }),
);

const warnings = Type.Optional(
  Type.Array(Type.String(), {
    description:
      'Only in the answer to creating or patching: the options that can have no effect on the topology as it is.',
  }),
);

/** What the state and a diff both give whole. A session that does not use one has no such field. */
const standing = {
  blocked,
  lowerBound: Type.Optional(
    Type.Number({ description: 'With `maxGap`. Proven: no tree over the served members costs less.' }),
  ),
  unprotectedCount: Type.Optional(
    Type.Integer({
      description: 'In a protected session: the served members that one failure could cut off.',
    }),
  ),
  gapMet: Type.Optional(Type.Boolean({ description: 'With `maxGap`: whether cost ≤ (1 + maxGap) × lowerBound.' })),
};

const edgeChanges = {
  cost: Type.Number(),
  added: Type.Array(Edge, { description: 'With a root, an edge comes before those below it.' }),
  removed: Type.Array(Edge, { description: 'As the tree held them. A local copy applies these first.' }),
  reversed: Type.Array(Edge, { description: 'Kept edges that now point the other way, from the root outwards.' }),
  reweighted: Type.Array(Edge),
};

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
    ...SessionOptions.properties,
    members: Ids,
    relays: Type.Array(Type.String(), { description: 'The vertices on the tree that are not members.' }),
    unreachable: Ids,
    settled: Type.Boolean({ description: 'False while `maxChanges` holds rewiring back.' }),
    suspendedBounds: Type.Array(OneOf(BOUNDS), { description: "The algorithm's guarantees that do not apply now." }),
    unrepaired: Type.Optional(
      Type.String({ description: 'Why its repair failed. The tree is then for an older topology.' }),
    ),
    edges: Type.Array(Edge),
    ports: Receivers('The ports with a receiver. Absent when there are none.'),
    ...standing,
    backup: Type.Optional(
      Type.Object(
        { cost: Type.Number(), edges: Type.Array(Edge), ...secondReach },
        { description: "A protected session's second tree." },
      ),
    ),
    preempted: Type.Optional(
      Type.Array(Type.String(), {
        description: 'Only in the answer to its creation: the sessions that it took room from.',
      }),
    ),
    warnings,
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

export const Trigger = Type.Object(
  { links: Ids, nodes: Ids },
  { description: 'With `?detail=true`, on a repair: the links and nodes whose change caused it, up to 100 of each.' },
);
export type Trigger = Static<typeof Trigger>;

export const Diff = Type.Object(
  {
    type: Type.Literal('diff'),
    session: Type.String(),
    version: Type.Integer(),
    cursor: Cursor,
    cause: OneOf(['add', 'delete', 'changes', 'topology', 'optimize', 'options', 'capacity', 'preempted']),
    joined: Ids,
    left: Ids,
    unreachable: Type.Array(Type.String(), { description: 'The whole list after this diff.' }),
    ...edgeChanges,
    portsJoined: Receivers('Absent when empty.'),
    portsLeft: Receivers('Absent when empty.'),
    ...standing,
    options: Type.Optional(
      Type.Object(SessionOptions.properties, { description: 'With cause `options`: all of them, as they now are.' }),
    ),
    backup: Type.Optional(
      Type.Object(
        { ...edgeChanges, ...secondReach },
        { description: "What changed in a protected session's second tree." },
      ),
    ),
    preempted,
    warnings,
    time: Type.Optional(
      Type.String({ description: 'With `?detail=true`: when it was committed (RFC 3339), if that was stored.' }),
    ),
    trigger: Type.Optional(Trigger),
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

export const SwitchEntry = Type.Object({
  node: Type.String(),
  in: Type.Optional(
    Type.String({ description: 'The port that the stream comes in on. At the root it is `rootPort`, if set.' }),
  ),
  out: Type.Array(Type.String(), { description: "The ports that it is copied to: the tree's, and the receivers'." }),
});
export type SwitchEntry = Static<typeof SwitchEntry>;

export const Forwarding = Type.Object(
  {
    version: Type.Integer(),
    cursor: Cursor,
    nodes: Type.Array(SwitchEntry, {
      description: 'From the root outwards. Where a link has no port, its id stands in.',
    }),
    backup: Type.Optional(
      Type.Object(
        { nodes: Type.Array(SwitchEntry) },
        { description: "The same for a protected session's second tree." },
      ),
    ),
  },
  { examples: [{ version: 7, cursor: '7-03be77a1c2d4', nodes: [{ node: 'A', in: '2', out: ['3', '7'] }] }] },
);
export type Forwarding = Static<typeof Forwarding>;

export const DiffPage = Type.Object({
  diffs: Type.Array(Diff),
  next: Type.Optional(Type.String({ description: 'Present when there is more: pass it as `since`.' })),
});
export type DiffPage = Static<typeof DiffPage>;

export const SessionSummary = Type.Object({
  ...identity,
  memberCount: Type.Integer(),
  unreachableCount: Type.Integer({ description: 'The members that no tree reaches.' }),
  blockedCount: Type.Optional(Type.Integer({ description: 'Absent when there are none.' })),
  unprotectedCount: Type.Optional(Type.Integer({ description: 'Absent when there are none.' })),
  labels: optionFields.labels,
  priority: optionFields.priority,
  bandwidth: optionFields.bandwidth,
  protected: optionFields.protected,
});
export type SessionSummary = Static<typeof SessionSummary>;

export const Unreadable = Type.Object(
  { name: Type.String(), code: Type.String(), detail: Type.String() },
  { description: 'A session or topology whose stored record cannot be used.' },
);
export type Unreadable = Static<typeof Unreadable>;

const Only = (which: string): TOptional<TBoolean> =>
  Type.Optional(Type.Boolean({ description: `\`true\`: only those with ${which}. \`false\` is no filter.` }));

/** A session must pass all that are given. */
export const SessionFilter = Type.Object({
  topology: Type.Optional(Name),
  link: Type.Optional(
    Type.String({
      minLength: 1,
      description: 'With `topology`: only those that use the link with this id, either way.',
    }),
  ),
  label: Type.Optional(Type.String({ description: '`name=value`: only those with this label.' })),
  unreachable: Only('an unreachable member'),
  blocked: Only('a blocked member'),
  unprotected: Only('an unprotected member'),
});
export type SessionFilter = Static<typeof SessionFilter>;

export const SessionPage = Type.Object({
  sessions: Type.Array(SessionSummary),
  total: Type.Integer({ description: 'The sessions that pass the filters, on all pages.' }),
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

const FullDirection = Type.Object({
  link: Type.String(),
  from: Type.String(),
  to: Type.String(),
  short: Type.Number({ description: 'The Mbit/s that it lacks.' }),
  sessions: Type.Array(Type.String(), { description: 'Up to ten that hold room there, lowest priority first.' }),
});

export const BlockedMember = Type.Object({
  id: Type.String(),
  reason: OneOf(OBSTACLES),
  lacks: OneOf(['path', 'second path']),
  full: Type.Optional(
    Type.Array(FullDirection, {
      description:
        'For the first 100 that lack capacity: a smallest set of directions that would serve it, with more room.',
    }),
  ),
});
export type BlockedMember = Static<typeof BlockedMember>;

export const ReportOptions = Type.Object({
  member: Type.Optional(Type.String({ description: 'Only this member is listed.' })),
  shared: Type.Optional(OneOf(['count'], { description: "Gives `sharedCount` in place of each member's `shared`." })),
});
export type ReportOptions = Static<typeof ReportOptions>;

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
  spanningTreeCost: Type.Optional(
    Type.Number({ description: "The members' minimum spanning tree, against which the paper states its bounds." }),
  ),
  shortestPathCost: Type.Optional(Type.Number({ description: 'With a root: the cost of a shortest-path tree.' })),
  members: Type.Array(
    Type.Object({
      id: Type.String(),
      pathCost: Type.Number({ description: 'Along the tree, from the root.' }),
      shortest: Type.Number(),
      stretch: Type.Optional(Type.Number({ description: 'pathCost / shortest. Absent when it is infinite.' })),
      delay: Type.Optional(Type.Number({ description: 'Along the tree, in ms, where links have delays.' })),
      shared: Type.Optional(
        Type.Object(
          { links: Ids, nodes: Ids, risks: Ids },
          {
            description:
              'In a protected session: what would cut the member off. A shared port is the risk `node@port`.',
          },
        ),
      ),
      sharedCount: Type.Optional(
        Type.Integer({ description: 'With `?shared=count`: how many things `shared` would list.' }),
      ),
    }),
    { description: 'The served members of a rooted session.' },
  ),
  blocked: Type.Array(BlockedMember),
  churn: Type.Object({
    diffs: Type.Integer(),
    added: Type.Integer(),
    removed: Type.Integer(),
    reversed: Type.Integer(),
    perDiff: Type.Number(),
  }),
});
export type Report = Static<typeof Report>;
