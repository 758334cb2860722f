import type { State } from '../../protocol/sessions.js';
import { printable } from './escape.js';
import { asJson, edgesOf, present, type Role, remarkOn, type Vertices, verticesOf } from './tree.js';

const LOOKS: Record<Role, Record<string, string>> = {
  root: { shape: 'box', style: 'bold' },
  member: { shape: 'box' },
  relay: { color: 'gray50', fontcolor: 'gray40' },
  unreachable: { shape: 'box', style: 'dashed', color: 'red' },
};
const BACKUP_LOOK = { style: 'dashed', arrowhead: 'empty', color: 'darkgreen' };

export function toDot(state: State, known: Vertices): string {
  const [keyword, arrow] = state.root === undefined ? ['graph', '--'] : ['digraph', '->'];
  const vertices = verticesOf(state, known).map((vertex) => {
    const { id, role, label, lat, lon, at, rootPort, ports, blocked, onePath } = vertex;
    // Graphviz reads character references in what it shows.
    const shown = (label ?? (id.includes('&') ? id : undefined))?.replaceAll('&', '&amp;');
    const service = {
      rootPort,
      ports: asJson(ports),
      blocked,
      onePath,
      xlabel: remarkOn(vertex)?.replaceAll('&', '&amp;'),
    };
    return `  ${quoted(id)} ${attributes({ label: shown, role, lat, lon, at: asJson(at), ...service, ...LOOKS[role] })};`;
  });
  const edges = edgesOf(state).map(({ from, to, weight, link, fromPort, toPort, path, tree }) => {
    const label = Number(weight.toPrecision(6));
    const look = tree === 'backup' ? BACKUP_LOOK : {};
    return `  ${quoted(from)} ${arrow} ${quoted(to)} ${attributes({ weight, label, link, fromPort, toPort, path: asJson(path), tree, ...look })};`;
  });
  return [`${keyword} ${quoted(state.name)} {`, ...vertices, ...edges, '}', ''].join('\n');
}

function quoted(text: string): string {
  return `"${printable(text).replace(/["\\]/g, '\\$&')}"`;
}

function attributes(fields: Parameters<typeof present>[0]): string {
  const pairs = present(fields).map(
    ([name, value]) => `${name}=${/^\d+(\.\d+)?$/.test(value) ? value : quoted(value)}`,
  );
  return `[${pairs.join(', ')}]`;
}
