import type { Algorithm, Topology } from '../../client/index.js';
import { ALGORITHMS, TRAITS } from '../../protocol/options.js';
import { quote } from '../../protocol/refusal.js';
import { counted } from '../terminal.js';
import { fault, type Request } from './requests.js';

export interface Plan {
  /** Only points may have none. */
  root?: string;
  /** One for each join and leave of the file, by node id. One that would change nothing is `undefined`. */
  steps: (Request | undefined)[];
  /** The count of requests up to the last join, if no leave comes before it. */
  joinsEnd?: number;
  warnings: string[];
}

const fold = (name: string): string => name.normalize('NFKC').replace(/\s+/g, ' ').trim().toLowerCase();

/** Finds a node by its id, else by a unique label, else by either one when case and Unicode form are set aside. */
export function nodeFinder(nodes: Topology['nodes']): (name: string) => string | undefined {
  const ids = new Set(nodes.map(({ id }) => id));
  // Null marks a name that several nodes answer to.
  const [labelled, folded] = [new Map<string, string | null>(), new Map<string, string | null>()];
  const enter = (index: Map<string, string | null>, name: string, id: string): unknown =>
    index.set(name, index.has(name) && index.get(name) !== id ? null : id);
  for (const { id, label } of nodes) {
    if (label !== undefined) enter(labelled, label, id);
    for (const name of [id, label ?? id]) enter(folded, fold(name), id);
  }
  return (name) => (ids.has(name) ? name : (labelled.get(name) ?? folded.get(fold(name)) ?? undefined));
}

/** Settles the root, and which requests count. The requests name nodes by id. */
export function planOf(requests: Request[], chosenRoot?: string, needsRoot = true): Plan {
  const roots = requests.filter(({ action }) => action === 'root');
  const rival = roots.find(({ node }) => node !== roots[0].node);
  if (rival && chosenRoot === undefined) throw fault(rival.where, `${quote(rival.node)} is a second root. Keep one`);
  const given = chosenRoot ?? roots[0]?.node;
  const firstJoiner = requests.find(({ action }) => action === 'join')?.node;
  if ((given ?? firstJoiner) === undefined) throw new Error('Nobody joins in it.');
  const root = given ?? (needsRoot ? firstJoiner : undefined);

  const members = new Set([root]);
  const idle: Request[] = [];
  const steps = requests
    .filter(({ action }) => action !== 'root')
    .map((request) => {
      const { action, node } = request;
      const changes = node !== root && members.has(node) === (action === 'leave');
      if (changes && !members.delete(node)) members.add(node);
      if (!changes && !(node === root && action === 'join')) idle.push(request);
      return changes ? request : undefined;
    });

  const warnings = root !== given ? [`No root is given, so ${quote(`${root}`)}, the first to join, is the root.`] : [];
  if (idle.length > 0) {
    const kinds = 'a join of a member, or a leave of the root or of a non-member';
    warnings.push(`${counted(idle.length, 'request')} changed nothing (${kinds}). The first: ${idle[0].where}.`);
  }
  const joinsEnd = steps.findLastIndex((step) => step?.action === 'join') + 1;
  return { root, steps, joinsEnd: joinsEnd > 0 && !lateJoin(steps) ? joinsEnd : undefined, warnings };
}

function lateJoin(steps: Plan['steps']): Request | undefined {
  const firstLeave = steps.findIndex((step) => step?.action === 'leave');
  return firstLeave < 0 ? undefined : steps.slice(firstLeave).find((step) => step?.action === 'join');
}

/** Those that were asked for, if each can play the plan. By default, all that have something to do in it. */
export function algorithmsFor({ steps, joinsEnd }: Plan, hasLinks: boolean, asked?: Algorithm[]): Algorithm[] {
  const onlyShrinks = joinsEnd !== undefined && steps.some((step) => step?.action === 'leave');
  for (const name of asked ?? []) {
    if (TRAITS[name].edgesAreLinks && !hasLinks) throw new Error(`${name} needs a network, and the file holds points.`);
    if (TRAITS[name].takesJoins || joinsEnd !== undefined) continue;
    const late = lateJoin(steps);
    const cause = late ? `${late.where} of the requests is a join after a leave` : 'nobody joins';
    throw new Error(`${name} needs all joins to come first, and ${cause}.`);
  }
  return (
    asked ??
    ALGORITHMS.filter((name) => (hasLinks || !TRAITS[name].edgesAreLinks) && (onlyShrinks || TRAITS[name].takesJoins))
  );
}
