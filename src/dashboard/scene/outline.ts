import type { Topology } from '../../client/index.js';

export interface DownPart {
  kind: 'node' | 'link';
  id: string;
  name: string;
}

/** What lists need of a topology that is not drawn. */
export interface Outline {
  labels: Map<string, string>;
  /** Nodes first. */
  down: DownPart[];
}

export function outlineOf({ nodes, links }: Topology): Outline {
  const labels = new Map(nodes.flatMap(({ id, label }) => (label ? [[id, label] as const] : [])));
  const nameOf = (id: string): string => labels.get(id) ?? id;
  const isDown = ({ up }: { up?: boolean }): boolean => up === false;
  const down = [
    ...nodes.filter(isDown).map(({ id }): DownPart => ({ kind: 'node', id, name: nameOf(id) })),
    ...links
      .filter(isDown)
      .map(({ id, from, to }): DownPart => ({ kind: 'link', id, name: `${nameOf(from)} – ${nameOf(to)}` })),
  ];
  return { labels, down };
}
