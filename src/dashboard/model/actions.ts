import type { Diff, Patched, WriteOptions } from '../../client/index.js';
import { nameOf, type Part, type SceneNode } from '../scene/scene.js';
import { describeTrouble, troublesIn } from '../scene/troubles.js';
import { counted, figure, listed, sentences } from '../words.js';
import { churnOfBoth } from './history.js';
import type { Network } from './network.js';
import { notify, notifyOf } from './notices.js';
import { client } from './service.js';

// Each of these writes, and then says what came of it.

export async function setMembership(session: string, node: SceneNode, joins: boolean, mayUndo: boolean): Promise<void> {
  try {
    const diff = await client.value[joins ? 'addMember' : 'deleteMember'](session, node.id);
    const changed = diff.joined.length + diff.left.length > 0;
    const trouble = troublesIn(diff).get(node.id);
    const effect = trouble
      ? describeTrouble(trouble)
      : `${counted(churnOfBoth(diff), 'edge')} changed, and the cost is ${figure(diff.cost)}`;
    notify({
      text: `${node.name} ${joins ? 'joined' : 'left'}. ${effect}.`,
      warnings: warningsOf(diff),
      undo: changed && mayUndo ? () => setMembership(session, node, !joins, false) : undefined,
    });
  } catch (error) {
    notifyOf(error);
  }
}

/** What a write to a session did, or would do, that its user may not have meant. */
export function warningsOf({ preempted, warnings = [] }: Pick<Diff, 'preempted' | 'warnings'>): string[] {
  return preempted ? [`It takes room from ${listed(preempted, 10)}.`, ...warnings] : warnings;
}

/** What can be done to a node or a link, for every session on the topology. */
export const OPERATIONS = {
  fail: { verbs: { link: 'Fail', node: 'Take down' }, patch: { up: false }, result: 'down' },
  restore: { verbs: { link: 'Restore', node: 'Bring up' }, patch: { up: true }, result: 'up' },
  drain: { verbs: { link: 'Drain', node: 'Drain' }, patch: { drain: true }, result: 'drained' },
  undrain: { verbs: { link: 'Undrain', node: 'Undrain' }, patch: { drain: false }, result: 'no longer drained' },
};
export type Operation = keyof typeof OPERATIONS;

/** Undoing a return would take something out of service without a preview, so it is not offered. */
const UNDONE_BY: Partial<Record<Operation, Operation>> = { fail: 'restore', drain: 'undrain' };

export function send(
  network: Network,
  { kind, id }: Part,
  operation: Operation,
  options?: WriteOptions,
): Promise<Patched> {
  return client.value.patchTopology(network.name, { [`${kind}s`]: [{ id, ...OPERATIONS[operation].patch }] }, options);
}

export async function operate(network: Network, part: Part, operation: Operation): Promise<void> {
  const { sessions, unrepaired, remaining = [], warnings = [] } = await send(network, part, operation);
  network.refresh();
  const cutOff = sessions.reduce((sum, session) => sum + session.cutOff.length, 0);
  const opposite = UNDONE_BY[operation];
  notify({
    text: sentences([
      `${nameOf(part)} is ${OPERATIONS[operation].result}.`,
      `${counted(sessions.length, 'session')} changed.`,
      cutOff > 0 && `${counted(cutOff, 'member')} cut off.`,
      unrepaired.length > 0 && `${counted(unrepaired.length, 'session')} could not be repaired.`,
    ]),
    warnings: remaining.length > 0 ? [`Still on something drained: ${listed(remaining, 10)}.`, ...warnings] : warnings,
    undo: opposite && (() => operate(network, part, opposite).catch(notifyOf)),
  });
}
