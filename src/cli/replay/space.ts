import type { Client, Topology } from '../../client/index.js';
import { Warnings } from '../../formats/problems.js';
import { quote } from '../../protocol/refusal.js';
import type { NewSession, Place } from '../../protocol/sessions.js';
import type { ReadOptions } from '../../protocol/uploads.js';
import { flagOf, readOptionsIn } from './flags.js';
import { type PointMetric, type Points, readPoints } from './points.js';
import { textOf } from './tables.js';

/** What the requests are played on: a network, or a table of points. */
export interface Space {
  /** The fields that put a new session on it. */
  session: Pick<NewSession, 'topology' | 'metric'>;
  nodes: Topology['nodes'];
  summary:
    | { topology: { format: string; nodeCount: number; linkCount: number; weightSource: string } }
    | { points: { count: number; metric: PointMetric } };
  warnings: string[];
  member(id: string): string | ({ id: string } & Place);
  /** For a name that `nodes` does not settle: its node, or an error that says why there is none. */
  resolve(name: string): Promise<string>;
}

const TOPOLOGY = 'replay';

export async function openSpace(
  client: Client,
  file: Uint8Array,
  options: ReadOptions & { metric?: PointMetric },
): Promise<Space> {
  const { metric } = options;
  const [uploadOption] = Object.keys(readOptionsIn(options));
  if (metric && uploadOption) throw new Error(`--metric is for points, and ${flagOf(uploadOption)} for a network.`);
  const warnings = new Warnings();
  const points = uploadOption ? undefined : readPoints(textOf(file, warnings), metric, warnings);
  return points ? onPoints(points, warnings.list()) : onNetwork(client, file, readOptionsIn(options));
}

async function onNetwork(client: Client, file: Uint8Array, options: ReadOptions): Promise<Space> {
  const { format, nodeCount, linkCount, weightSource, warnings } = await client.putTopology(TOPOLOGY, file, options);
  return {
    session: { topology: TOPOLOGY },
    nodes: (await client.getTopology(TOPOLOGY)).nodes,
    summary: { topology: { format, nodeCount, linkCount, weightSource } },
    warnings,
    member: (id) => id,
    // The service has the words for a name that is unknown or ambiguous, and knows the nearest ones.
    resolve: async (root) =>
      (await client.createSession('probe', { topology: TOPOLOGY, root }, { dryRun: true })).members[0],
  };
}

function onPoints({ metric, points }: Points, warnings: string[]): Space {
  const places = new Map(points.map(({ id, place }) => [id, place]));
  return {
    session: { metric },
    nodes: points,
    summary: { points: { count: points.length, metric } },
    warnings,
    member: (id) => ({ id, ...places.get(id) }),
    resolve: async (name) => {
      throw new Error(`${quote(name)} does not name one point of the table, whose first is ${quote(points[0].id)}.`);
    },
  };
}
