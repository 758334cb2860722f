import type { Topology } from '../../client/index.js';

/** A node or a link that is down, drained or both. */
export interface PartOutOfService {
  kind: 'node' | 'link';
  id: string;
  name: string;
  up: boolean;
  drain: boolean;
}

/** What lists need of a topology, whether or not it is drawn. */
export interface Outline {
  labels: Map<string, string>;
  /** Nodes first. */
  outOfService: PartOutOfService[];
}

export function outlineOf({ nodes, links }: Topology): Outline {
  const labels = new Map(nodes.flatMap(({ id, label }) => (label ? [[id, label] as const] : [])));
  const nameOf = (id: string): string => labels.get(id) ?? id;
  const outOfService = [...nodes, ...links].flatMap((part): PartOutOfService[] => {
    const { id, up = true, drain = false } = part;
    if (up && !drain) return [];
    if ('from' in part) return [{ kind: 'link', id, name: `${nameOf(part.from)} – ${nameOf(part.to)}`, up, drain }];
    return [{ kind: 'node', id, name: nameOf(id), up, drain }];
  });
  return { labels, outOfService };
}
