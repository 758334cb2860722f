/** How `steinerd watch` prints an update. */
import type { Edge, Update } from '../client/index.js';
import { obstacleOf, onePathIn, unservedIn } from '../protocol/served.js';
import { counted, figure, paint, printable } from './terminal.js';

const MOST_NAMES_SHOWN = 12;
/** A join or a leave speaks for itself. */
const CAUSES = new Map<Update['cause'], string[]>([
  ['topology', ['topology changed']],
  ['optimize', ['optimized']],
  ['options', ['options changed']],
  ['capacity', ['room was shared out']],
  ['preempted', ['pre-empted']],
]);

export function asJson({ tree, ...update }: Update): string {
  if (update.type !== 'snapshot') return printable(JSON.stringify(update));
  const { topology, metric, algorithm, root, members, backup } = tree;
  const whole = { topology, metric, algorithm, root, members: [...members], edges: tree.edges() };
  const ports = tree.ports();
  const optional = {
    ...(ports.length > 0 && { ports }),
    ...(backup && { backup: { ...update.backup, edges: backup.edges() } }),
  };
  return printable(JSON.stringify({ ...update, ...whole, ...optional }));
}

export function asText(update: Update): string {
  const { type, session, version, cost, tree, backup, lowerBound, gapMet } = update;
  const time = paint('dim', new Date().toTimeString().slice(0, 8));
  const heading = `${time} ${paint('bold', printable(session))}`;
  if (type === 'deleted') return `${heading} was deleted`;

  const event = type === 'snapshot' ? `snapshot of ${counted(tree.members.size, 'member')}` : eventsIn(update);
  const proof = lowerBound === undefined ? '' : `, lower bound ${figure(lowerBound)}${gapMet ? '' : ', gap not met'}`;
  const arrow = tree.root === undefined ? '--' : '->';
  const trouble = (colour: 'red' | 'yellow', what: string, ids: readonly string[]): string[] => {
    const reasons = ids.map((id) => (obstacleOf(update, id) ? `${id} (${obstacleOf(update, id)})` : id));
    return ids.length > 0 ? [paint(colour, `  ! ${what}: ${names(reasons)}`)] : [];
  };
  return [
    `${heading} v${version}  ${event}  cost ${figure(cost)}${proof}`,
    ...edgeLines(update, arrow),
    ...(backup
      ? [`  backup  cost ${figure(backup.cost)}`, ...edgeLines(backup, arrow).map((line) => `  ${line}`)]
      : []),
    ...trouble('red', 'unreachable', unservedIn(update)),
    ...trouble('yellow', 'one path only', onePathIn(update)),
    ...(update.preempted ? [paint('yellow', `  ! took room from: ${names(update.preempted)}`)] : []),
  ].join('\n');
}

function eventsIn({ cause, joined, left, portsJoined = [], portsLeft = [] }: Update): string {
  const say = (ids: string[], receivers: typeof portsJoined, verb: string): string[] => {
    const withPorts = new Set(receivers.map(({ node }) => node));
    const all = [...ids.filter((id) => !withPorts.has(id)), ...receivers.map(({ node, port }) => `${node}:${port}`)];
    return all.length > 0 ? [`${names(all)} ${verb}`] : [];
  };
  const events = [...(CAUSES.get(cause) ?? []), ...say(joined, portsJoined, 'joined'), ...say(left, portsLeft, 'left')];
  return events.join('; ') || printable(`${cause}`);
}

function edgeLines(diff: Pick<Update, 'added' | 'removed' | 'reversed' | 'reweighted'>, arrow: string): string[] {
  return [
    ...diff.removed.map((edge) => paint('red', `  - ${describe(edge, arrow)}`)),
    ...diff.added.map((edge) => paint('green', `  + ${describe(edge, arrow)}`)),
    ...diff.reversed.map((edge) => paint('yellow', `  ~ ${describe(edge, arrow)}, reversed`)),
    ...diff.reweighted.map((edge) => paint('yellow', `  ~ ${describe(edge, arrow)}, reweighted`)),
  ];
}

function describe({ from, to, fromPort, toPort, weight, path = [] }: Edge, arrow: string): string {
  const end = (id: string, port?: string): string => (port === undefined ? id : `${id}:${port}`);
  const via = path.length > 2 ? ` via ${names(path.slice(1, -1))}` : '';
  return printable(`${end(from, fromPort)} ${arrow} ${end(to, toPort)}${via} (${figure(weight)})`);
}

function names(ids: string[]): string {
  const more = ids.length > MOST_NAMES_SHOWN ? ` and ${figure(ids.length - MOST_NAMES_SHOWN)} more` : '';
  return printable(ids.slice(0, MOST_NAMES_SHOWN).join(', ')) + more;
}
