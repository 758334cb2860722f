import { OPERATIONS, type Operation, operate, setMembership } from '../../model/actions.js';
import type { Network } from '../../model/network.js';
import { notifyOf } from '../../model/notices.js';
import { mayWrite } from '../../model/service.js';
import type { Usage } from '../../model/usage.js';
import { conditionOf, type Part, type Point, type Scene } from '../../scene/scene.js';
import { isMember, type TreeView, takesJoins } from '../../scene/tree-view.js';
import type { Trouble } from '../../scene/troubles.js';
import { figure, listed } from '../../words.js';
import { AddMember } from '../dialogs/add-member.js';
import { openDialog } from '../dialogs/dialog.js';
import { Operate } from '../dialogs/operate.js';

/** What the stage shows: a topology, a session on one, or a session on a metric. */
export interface Subject {
  scene: Scene;
  tree?: TreeView;
  network?: Network;
  usage?: Usage;
  troubles?: Map<string, Trouble>;
}

interface Action {
  /** The same for an action and its opposite, so that the button keeps the focus. */
  name: string;
  verb: string;
  run(): void;
  isPrimary?: boolean;
}

const ROLES = { root: 'Root', member: 'Member', unserved: 'Member, not served', relay: 'Relay' };

export function describe(part: Part, { tree, troubles }: Subject): string {
  const own = [!part.up && 'down', part.drain && 'drained'].filter(Boolean);
  const tags = part.tags.length > 0 ? [`tagged ${listed(part.tags, 6)}`] : [];
  if (part.kind === 'link') {
    const condition = conditionOf(part);
    const state = own.length > 0 ? own : [condition === 'up' ? 'up' : `an end is ${condition}`];
    return ['Link', ...state, `weight ${figure(part.weight)}`, ...tags].join(', ');
  }
  const role = tree?.roles.get(part.id);
  const exposure = role === 'member' && troubles?.has(part.id) ? ['unprotected'] : [];
  return [role ? ROLES[role] : 'Node', ...exposure, ...own, ...tags].join(', ');
}

/** The writes that belong to a node or a link. */
export function actionsOn(part: Part, subject: Subject): Action[] {
  const { network } = subject;
  if (!network) return membershipOf(part, subject);
  const actionOf = (name: string, operation: Operation): Action => ({
    name,
    verb: OPERATIONS[operation].verbs[part.kind],
    // What has been repaired should be back at once. All else shows a preview first.
    run: () =>
      operation === 'restore'
        ? operate(network, part, operation).catch(notifyOf)
        : openDialog(<Operate {...{ network, part, operation }} />),
  });
  return [
    ...membershipOf(part, subject),
    actionOf('drain', part.drain ? 'undrain' : 'drain'),
    actionOf('up', part.up ? 'fail' : 'restore'),
  ];
}

function membershipOf(part: Part, { tree, network }: Subject): Action[] {
  if (part.kind === 'link' || !tree || part.id === tree.root) return [];
  const joins = !isMember(tree.roles.get(part.id));
  // A join does not bring back a place on a metric, nor the receivers that left with their node.
  const mayJoin = network !== undefined && takesJoins(tree) && !tree.ports.has(part.id);
  if (joins && !mayJoin) return [];
  const run = (): Promise<void> => setMembership(tree.name, part, joins, mayJoin);
  return [{ name: 'membership', verb: joins ? 'Join' : 'Leave', run, isPrimary: true }];
}

/** On a metric with coordinates, any spot can be a member's place. */
export function addMemberAt(point: Point, { scene, tree }: Subject): void {
  if (!mayWrite.value || !tree?.metric || tree.metric === 'explicit' || !takesJoins(tree)) return;
  const place = scene.projection?.placeOf(point);
  const at = (place ? [place.lat, place.lon] : [point.x, -point.y]).map((value) => Number(value.toPrecision(5)));
  openDialog(<AddMember tree={tree} at={at} />);
}
