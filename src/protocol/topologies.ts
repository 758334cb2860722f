import { type Static, Type } from '@sinclair/typebox';
import { Closed, Cursor, Id, LinkId, Name, NextPage, Tags, Unsettable } from './common.js';
import { Changes, Diff, Unreadable } from './sessions.js';
import { Sources } from './uploads.js';

const Up = Type.Optional(Type.Boolean({ description: 'False while it is down.' }));

const Delay = Type.Number({ description: 'In ms; 0 when absent.' });
const Capacity = Type.Number({ description: 'In Mbit/s, in each direction; unlimited when absent.' });
const Affinities = Tags('Affinities (colours), for policies.');
const Risks = Tags('Shared-risk groups: links with one in common can fail together.');
const Transit = Type.Boolean({
  description: 'False for a host: it can be a root or a member, and never forwards for another.',
});
const Drain = Type.Boolean({ description: 'True empties it for maintenance. It stays up.' });
const REVERSE = { description: 'The values from `to` to `from`, where they differ.' };

const LinkAttributes = Type.Object({
  delay: Type.Optional(Delay),
  capacity: Type.Optional(Capacity),
  reverse: Type.Optional(
    Closed(
      { weight: Type.Optional(Type.Number()), delay: Type.Optional(Delay), capacity: Type.Optional(Capacity) },
      REVERSE,
    ),
  ),
  tags: Type.Optional(Affinities),
  risks: Type.Optional(Risks),
  drain: Type.Optional(Drain),
});
export type LinkAttributes = Static<typeof LinkAttributes>;

const NodeAttributes = Type.Object({
  tags: Type.Optional(Affinities),
  transit: Type.Optional(Transit),
  drain: Type.Optional(Drain),
});
export type NodeAttributes = Static<typeof NodeAttributes>;

const Node = Closed({
  id: Id,
  label: Type.Optional(Type.String()),
  lat: Type.Optional(Type.Number()),
  lon: Type.Optional(Type.Number()),
  up: Up,
  ...NodeAttributes.properties,
});

const Link = Closed({
  id: Type.Optional(LinkId),
  from: Id,
  to: Id,
  weight: Type.Optional(Type.Number({ description: 'At least 0; default 1.' })),
  fromPort: Type.Optional(Id),
  toPort: Type.Optional(Id),
  up: Up,
  ...LinkAttributes.properties,
});

export const TopologyDocument = Closed(
  { nodes: Type.Optional(Type.Array(Node)), links: Type.Array(Link) },
  {
    description: 'Read literally. An end of a link that `nodes` does not list is a node too.',
    examples: [
      {
        nodes: [{ id: 'A', label: 'Paris', lat: 48.86, lon: 2.35 }],
        links: [{ id: 'l1', from: 'A', to: 'B', weight: 3, fromPort: '2', toPort: '7' }],
      },
    ],
  },
);
export type TopologyDocument = Static<typeof TopologyDocument>;

/** A topology as `GET` gives it: a document with every default filled in. */
export interface Topology {
  nodes: ({ id: string; label?: string; lat?: number; lon?: number; up?: boolean } & NodeAttributes)[];
  links: ({
    id: string;
    from: string;
    to: string;
    weight: number;
    fromPort?: string;
    toPort?: string;
    up?: boolean;
  } & LinkAttributes)[];
}

const LinkName = Closed(
  {
    id: Type.Optional(LinkId),
    from: Type.Optional(Id),
    to: Type.Optional(Id),
    fromPort: Type.Optional(Id),
    toPort: Type.Optional(Id),
  },
  { description: 'Named by `id`, by either end and its port, or by `from` and `to`: then all links between the two.' },
);
export type LinkName = Static<typeof LinkName>;

const LinkPatch = Closed(
  {
    ...LinkName.properties,
    up: Up,
    weight: Type.Optional(Type.Number()),
    delay: Unsettable(Delay),
    capacity: Unsettable(Capacity),
    reverse: Unsettable(
      Closed({ weight: Unsettable(Type.Number()), delay: Unsettable(Delay), capacity: Unsettable(Capacity) }, REVERSE),
    ),
    tags: Unsettable(Affinities),
    risks: Unsettable(Risks),
    drain: Unsettable(Drain),
  },
  { description: `${LinkName.description} Directions count from the end that \`from\` names. Null unsets.` },
);

const AddedLink = Closed({
  ...Link.properties,
  replace: Type.Optional(
    Type.Boolean({ description: 'Removes any other link on either of its ports, as when a cable has been moved.' }),
  ),
});

export const TopologyPatch = Closed(
  {
    remove: Type.Optional(
      Closed(
        { nodes: Type.Optional(Type.Array(Id)), links: Type.Optional(Type.Array(LinkName)) },
        { description: 'Applied first. A node takes its links with it. What is gone already is ignored.' },
      ),
    ),
    add: Type.Optional(
      Closed(
        { nodes: Type.Optional(Type.Array(Node)), links: Type.Optional(Type.Array(AddedLink)) },
        { description: 'Applied second. A node or a cable that is there already, from either end, is left as it is.' },
      ),
    ),
    links: Type.Optional(Type.Array(LinkPatch)),
    nodes: Type.Optional(
      Type.Array(
        Closed({
          id: Id,
          up: Up,
          tags: Unsettable(Affinities),
          transit: Type.Optional(Transit),
          drain: Unsettable(Drain),
        }),
      ),
    ),
  },
  { examples: [{ links: [{ from: 'Frankfurt', to: 'Paris', up: false }], nodes: [{ id: 'Oslo', up: true }] }] },
);
export type TopologyPatch = Static<typeof TopologyPatch>;

export const Salvo = Closed(
  {
    sessions: Type.Array(
      Closed({
        name: Name,
        ...Changes.properties,
        ifMatch: Type.Optional(Type.String({ description: 'The cursor that the session must have.' })),
      }),
      { description: 'Up to 1,000, each once.' },
    ),
  },
  {
    examples: [
      {
        sessions: [
          { name: 'cam-1', delete: [{ id: 'leaf3', port: '7' }] },
          { name: 'cam-2', add: [{ id: 'leaf3', port: '7' }] },
        ],
      },
    ],
  },
);
export type Salvo = Static<typeof Salvo>;

export const SalvoDiffs = Type.Object({
  sessions: Type.Array(Type.Object({ name: Type.String(), diff: Diff }), {
    description: 'In the order of the request.',
  }),
});
export type SalvoDiffs = Static<typeof SalvoDiffs>;

const summary = {
  name: Type.String(),
  version: Type.Integer(),
  cursor: Cursor,
  nodeCount: Type.Integer(),
  linkCount: Type.Integer(),
};

export const TopologySummary = Type.Object(summary);
export type TopologySummary = Static<typeof TopologySummary>;

export const TopologyPage = Type.Object({
  topologies: Type.Array(TopologySummary),
  unreadable: Type.Array(Unreadable),
  next: NextPage,
});
export type TopologyPage = Static<typeof TopologyPage>;

export const LinkUsage = Type.Object({
  link: Type.String(),
  from: Type.String(),
  to: Type.String(),
  sessions: Type.Integer({ description: 'Those with a tree or a tunnel on the link, in this direction.' }),
  reserved: Type.Number({ description: 'Mbit/s.' }),
  capacity: Type.Optional(Type.Number({ description: 'Mbit/s. Absent when it is unlimited.' })),
});
export type LinkUsage = Static<typeof LinkUsage>;

export const UsagePage = Type.Object({
  links: Type.Array(LinkUsage),
  total: Type.Integer({ description: 'The directions that carry a tree, on all pages.' }),
  next: NextPage,
});
export type UsagePage = Static<typeof UsagePage>;

const repairs = {
  sessions: Type.Array(
    Type.Object({
      name: Type.String(),
      cutOff: Type.Array(Type.String(), { description: 'The members that this change left with no path.' }),
      diff: Diff,
    }),
    { description: 'The sessions whose tree or reachability changed, or with `dryRun` would change.' },
  ),
  unrepaired: Type.Array(Unreadable, { description: 'The sessions that could not be repaired.' }),
  remaining: Type.Optional(
    Type.Array(Type.String(), {
      description:
        'The sessions that still cross something drained. Absent unless something is drained, or a patch names `drain`.',
    }),
  ),
};

export const Uploaded = Type.Object({
  ...summary,
  format: Type.String(),
  weightSource: Type.String({ description: 'An attribute or column, `distance` or `hops`.' }),
  sources: Sources,
  warnings: Type.Array(Type.String()),
  ...repairs,
});
export type Uploaded = Static<typeof Uploaded>;

export const Patched = Type.Object({
  ...summary,
  warnings: Type.Optional(Type.Array(Type.String(), { description: 'Absent when there are none.' })),
  ...repairs,
});
export type Patched = Static<typeof Patched>;
