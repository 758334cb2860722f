import { setMembership, setUp } from '../../model/actions.js';
import type { Network } from '../../model/network.js';
import { notifyOf } from '../../model/notices.js';
import { mayWrite } from '../../model/service.js';
import type { Loads } from '../../scene/loads.js';
import type { Part, Point, Scene } from '../../scene/scene.js';
import { isMember, type TreeView, takesJoins } from '../../scene/tree-view.js';
import { figure } from '../../words.js';
import { AddMember } from '../dialogs/add-member.js';
import { openDialog } from '../dialogs/dialog.js';
import { TakeDown } from '../dialogs/take-down.js';

/** What the stage shows: a topology, a session on one, or a session on a metric. */
export interface Subject {
  scene: Scene;
  tree?: TreeView;
  network?: Network;
  loads?: Loads;
}

export interface Action {
  verb: string;
  run(): void;
}

const ROLES = { root: 'Root', member: 'Member', unreachable: 'Member, unreachable', relay: 'Relay' };

export function describe(part: Part, { tree }: Subject): string {
  if (part.kind === 'link') {
    const state = !part.up ? 'down' : part.from.up && part.to.up ? 'up' : 'an end is down';
    return `Link, ${state}, weight ${figure(part.weight)}`;
  }
  const role = tree?.roles.get(part.id);
  return `${role ? ROLES[role] : 'Node'}${part.up ? '' : ', down'}`;
}

/** Taking something down asks first. */
export function toggle(network: Network, part: Part): void {
  if (part.up) openDialog(<TakeDown network={network} part={part} />);
  else setUp(network, part, true).catch(notifyOf);
}

/** A join does not bring back a place on a metric, nor the receivers that left with their node. */
const mayRejoin = (node: Part, { tree, network }: Subject): boolean =>
  network !== undefined && tree !== undefined && takesJoins(tree) && !tree.ports.has(node.id);

/** The one write that belongs to a node or a link. */
export function actionOn(part: Part, subject: Subject): Action | undefined {
  const { tree, network } = subject;
  if (part.kind === 'link') return network && { verb: part.up ? 'Fail' : 'Restore', run: () => toggle(network, part) };
  if (!tree || part.id === tree.root) return undefined;
  const joins = !isMember(tree.roles.get(part.id));
  const mayJoin = mayRejoin(part, subject);
  if (joins && !mayJoin) return undefined;
  return { verb: joins ? 'Join' : 'Leave', run: () => setMembership(tree.name, part, joins, mayJoin) };
}

/** One click does only what concerns one session, and can be undone. */
export function clickOn(part: Part, subject: Subject): Action | undefined {
  return mayWrite.value && part.kind === 'node' && mayRejoin(part, subject) ? actionOn(part, subject) : undefined;
}

/** On a metric with coordinates, any spot can be a member's place. */
export function addMemberAt(point: Point, { scene, tree }: Subject): void {
  if (!mayWrite.value || !tree?.metric || tree.metric === 'explicit' || !takesJoins(tree)) return;
  const place = scene.projection?.placeOf(point);
  const at = (place ? [place.lat, place.lon] : [point.x, -point.y]).map((value) => Number(value.toPrecision(5)));
  openDialog(<AddMember tree={tree} at={at} />);
}
