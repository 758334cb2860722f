import type { Patched, TopologyPatch } from '../../client/index.js';
import { nameOf, type Part, type SceneNode } from '../scene/scene.js';
import { whyUnserved } from '../scene/tree-view.js';
import { counted, figure } from '../words.js';
import { churnOf } from './history.js';
import type { Network } from './network.js';
import { notify, notifyOf } from './notices.js';
import { client } from './service.js';

// Each of these writes, and then says what came of it. One click must be as easy to take back as it was to make.

export async function setMembership(session: string, node: SceneNode, joins: boolean, mayUndo: boolean): Promise<void> {
  try {
    const diff = await client.value[joins ? 'addMember' : 'deleteMember'](session, node.id);
    const changed = diff.joined.length + diff.left.length > 0;
    const effect = diff.unreachable.includes(node.id)
      ? `It is not served yet: ${whyUnserved(diff, node.id)}.`
      : `${counted(churnOf(diff), 'edge')} changed, and the cost is ${figure(diff.cost)}.`;
    notify({
      text: `${node.name} ${joins ? 'joined' : 'left'}. ${effect}`,
      undo: changed && mayUndo ? () => setMembership(session, node, !joins, false) : undefined,
    });
  } catch (error) {
    notifyOf(error);
  }
}

const patchOf = ({ kind, id }: Part, up: boolean): TopologyPatch => ({ [`${kind}s`]: [{ id, up }] });

export function previewFailure(network: Network, part: Part): Promise<Patched> {
  return client.value.patchTopology(network.name, patchOf(part, false), { dryRun: true });
}

/** Only a failure can be undone: undoing a restoration would be a failure that nobody was asked about. */
export async function setUp(network: Network, part: Part, up: boolean): Promise<void> {
  const patched = await client.value.patchTopology(network.name, patchOf(part, up));
  network.refresh();
  notify({
    text: `${nameOf(part)} is ${up ? 'up' : 'down'}. ${describeRepairs(patched)}`,
    undo: up ? undefined : () => setUp(network, part, true).catch(notifyOf),
  });
}

function describeRepairs({ sessions, unrepaired }: Patched): string {
  const cutOff = sessions.reduce((sum, session) => sum + session.cutOff.length, 0);
  const effects = [
    `${counted(sessions.length, 'session')} changed`,
    cutOff > 0 && `${counted(cutOff, 'member')} cut off`,
    unrepaired.length > 0 && `${counted(unrepaired.length, 'session')} could not be repaired`,
  ];
  return `${effects.filter(Boolean).join(', ')}.`;
}
