import type { State } from '../../protocol/sessions.js';
import { escapeXml } from './escape.js';
import { asJson, edgesOf, present, type Vertices, verticesOf } from './tree.js';

const KEYS = {
  graph: { session: 'string', cursor: 'string', cost: 'double' },
  node: { label: 'string', role: 'string', lat: 'double', lon: 'double', at: 'string' },
  edge: { weight: 'double', link: 'string', fromPort: 'string', toPort: 'string', path: 'string' },
};

/** With those that only some sessions need. */
function keysOf({ rootPort, ports, blocked, backup }: State): Record<string, Record<string, string>> {
  return {
    graph: { ...KEYS.graph, ...(backup && { backupCost: 'double' }) },
    node: {
      ...KEYS.node,
      ...(rootPort !== undefined && { rootPort: 'string' }),
      ...(ports && { ports: 'string' }),
      ...(blocked && { blocked: 'string' }),
      ...(backup && (blocked ?? backup.blocked) && { onePath: 'boolean' }),
    },
    edge: { ...KEYS.edge, ...(backup && { tree: 'string' }) },
  };
}

export function toGraphml(state: State, known: Vertices): string {
  const keys = Object.entries(keysOf(state)).flatMap(([domain, types]) =>
    Object.entries(types).map(
      ([name, type]) => `  <key id="${name}" for="${domain}" attr.name="${name}" attr.type="${type}"/>`,
    ),
  );
  const nodes = verticesOf(state, known).map(
    ({ id, label, role, lat, lon, at, rootPort, ports, blocked, onePath }) =>
      `    <node id="${escapeXml(id)}">${data({ label, role, lat, lon, at: asJson(at), rootPort, ports: asJson(ports), blocked, onePath })}</node>`,
  );
  const edges = edgesOf(state).map(({ from, to, weight, link, fromPort, toPort, path, tree }) => {
    const fields = data({ weight, link, fromPort, toPort, path: asJson(path), tree });
    return `    <edge source="${escapeXml(from)}" target="${escapeXml(to)}">${fields}</edge>`;
  });
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">',
    ...keys,
    `  <graph edgedefault="${state.root === undefined ? 'undirected' : 'directed'}">`,
    `    ${data({ session: state.name, cursor: state.cursor, cost: state.cost, backupCost: state.backup?.cost })}`,
    ...nodes,
    ...edges,
    '  </graph>',
    '</graphml>',
    '',
  ].join('\n');
}

function data(fields: Parameters<typeof present>[0]): string {
  return present(fields)
    .map(([key, value]) => `<data key="${key}">${escapeXml(value)}</data>`)
    .join('');
}
