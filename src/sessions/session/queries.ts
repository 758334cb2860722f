/** What the API's reads make of the committed state. */

import { PLACE_PREFIX } from '../../engine/contract.js';
import { describeNode } from '../../engine/graph/describe.js';
import { findNode, type Graph } from '../../engine/graph/graph.js';
import { switchEntries } from '../../engine/switches.js';
import type { Vertex } from '../../formats/export/index.js';
import type { ExportFormat, Forwarding, Places, State } from '../../protocol/sessions.js';
import type { Context } from '../context.js';
import type { SessionState } from './state.js';

/** Work that has copied what it needs, so that the session can move on while it runs. */
export interface Detached<T> {
  cursor: string;
  result: Promise<T>;
}

export function describeState({
  name,
  definition,
  head: { version, cursor },
  tree,
  status,
  failedRepair,
}: SessionState): State {
  const { members, unreachable, ...rest } = tree.describe();
  const unrepaired = failedRepair && { unrepaired: failedRepair.refusal.message };
  return {
    name,
    ...definition,
    version,
    cursor,
    members,
    relays: tree.relays(),
    unreachable,
    ...status,
    ...unrepaired,
    ...rest,
  };
}

export function describeForwarding({ definition, head: { version, cursor }, tree }: SessionState): Forwarding {
  return { version, cursor, ...switchEntries(definition, tree) };
}

/** The coordinates that members brought. */
export function describePlaces({ tree }: SessionState): Places['places'] {
  return [...tree.memo]
    .filter(([key]) => key.startsWith(PLACE_PREFIX))
    .map(([key, place]) => ({ id: key.slice(PLACE_PREFIX.length), ...(place as object) }));
}

export function startExport(
  workers: Context['workers'],
  format: ExportFormat,
  state: SessionState,
  graph?: Graph,
): Detached<{ contentType: string; body: string }> {
  const described = describeState(state);
  const { cursor, members, relays, edges } = described;
  const vertices = new Map<string, Vertex>(describePlaces(state).map((place) => [place.id, place]));
  if (graph) {
    for (const id of new Set([
      ...members,
      ...relays,
      ...[...edges, ...(described.backup?.edges ?? [])].flatMap(({ to, path = [to] }) => path),
    ])) {
      const node = findNode(graph, id);
      if (node >= 0) vertices.set(id, describeNode(graph, node));
    }
  }
  return { cursor, result: workers.runSized(edges.length, 'exportTree', [format, described, vertices]) };
}
