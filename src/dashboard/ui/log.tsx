import { useSignal } from '@preact/signals';
import type { VNode } from 'preact';
import type { Receiver } from '../../client/index.js';
import { onePathIn, unservedIn } from '../../protocol/served.js';
import { churnOf, type Entry, type History } from '../model/history.js';
import type { Cause } from '../scene/causes.js';
import { namesIn, type Scene } from '../scene/scene.js';
import { counted, figure, listed, moment } from '../words.js';

const MOST_ROWS = 40;
const MOST_NAMES = 3;
const MOST_EDGES = 12;
const SIGNS = { removed: '−', added: '+', reversed: '⇄', reweighted: '~' } as const;
const KINDS = Object.keys(SIGNS) as (keyof typeof SIGNS)[];

export function Log({ history, scene }: { history: History; scene?: Scene }): VNode {
  const entries = history.entries.value;
  const diffs = entries.filter(({ type }) => type === 'diff').slice(-MOST_ROWS);
  return (
    <section class="log card" aria-label="Diffs">
      <h2>Diffs</h2>
      {diffs.length === 0 && <p class="hint">None yet. Each join, leave and repair will be listed here.</p>}
      <ol>
        {diffs.reverse().map((entry) => (
          <Row
            key={entry.cursor}
            entry={entry}
            scene={scene}
            headline={headlineOf(
              entry,
              entries[entries.indexOf(entry) - 1],
              history.causes.value.get(entry.cursor),
              scene,
            )}
          />
        ))}
      </ol>
    </section>
  );
}

function describeCauses(causes: Cause[], scene?: Scene): string {
  const nameOf = ({ kind, id }: Cause): string[] => namesIn(scene, { nodes: [], links: [], [`${kind}s`]: [id] });
  return [...new Set(causes.map(({ event }) => event))]
    .map((event) => `${listed(causes.filter((cause) => cause.event === event).flatMap(nameOf))} ${event}`)
    .join('; ');
}

/** The cause `capacity` covers a session that got room, one that lost it, and one that moved for another's sake. */
function describeRoom(entry: Entry, before?: Entry): string {
  const missing = ({ unreachable, backup }: Entry): number => unreachable.length + (backup?.unreachable?.length ?? 0);
  const change = before ? missing(entry) - missing(before) : 0;
  return change < 0 ? 'Got room' : change > 0 ? 'Lost room' : 'Moved for capacity';
}

function headlineOf(entry: Entry, before?: Entry, causes: Cause[] = [], scene?: Scene): string {
  const { cause, joined, left, preempted, portsJoined = [], portsLeft = [] } = entry;
  const members = (nodes: string[]): string =>
    nodes.length > MOST_NAMES ? `${figure(nodes.length)} members` : listed(namesIn(scene, { nodes, links: [] }));
  const ports = (receivers: Receiver[]): string =>
    listed(receivers.map(({ node, port }) => `${members([node])} port ${port}`));
  const events = [
    cause === 'topology' && (describeCauses(causes, scene) || 'Repair'),
    cause === 'optimize' && 'Optimized',
    cause === 'options' && 'Options changed',
    cause === 'capacity' && describeRoom(entry, before),
    cause === 'preempted' && 'Gave way to a higher priority',
    joined.length > 0 ? `${members(joined)} joined` : portsJoined.length > 0 && `${ports(portsJoined)} joined`,
    left.length > 0 ? `${members(left)} left` : portsLeft.length > 0 && `${ports(portsLeft)} left`,
    preempted && `took room from ${listed(preempted)}`,
  ];
  return events.filter(Boolean).join('; ') || 'Rewired';
}

function Row({ entry, headline, scene }: { entry: Entry; headline: string; scene?: Scene }): VNode {
  const nameOf = (id: string): string => scene?.nodes.get(id)?.name ?? id;
  const isOpen = useSignal(false);
  const { version, cost, time, backup } = entry;
  const [unserved, onePath] = [unservedIn(entry).length, onePathIn(entry).length];
  const kinds = KINDS.filter((kind) => entry[kind].length > 0);
  const onToggle = ({ currentTarget }: Event): void => {
    isOpen.value = (currentTarget as HTMLDetailsElement).open;
  };
  return (
    <li>
      <details onToggle={onToggle}>
        <summary>
          <small>{time ? <time dateTime={time}>{moment(new Date(time))}</time> : `version ${version}`}</small>
          <span class="event">{headline}</span>
          {unserved > 0 && (
            <b class="bad" title="members not served">
              ▲{unserved}
            </b>
          )}
          {onePath > 0 && (
            <b class="warn" title="members with one path">
              ◐{onePath}
            </b>
          )}
          {kinds.map((kind) => (
            <b key={kind} class={kind} title={kind}>{`${SIGNS[kind]}${entry[kind].length}`}</b>
          ))}
          {backup && churnOf(backup) > 0 && (
            <b class="backup" title="edges changed in the backup">{`backup ${churnOf(backup)}`}</b>
          )}
        </summary>
        {isOpen.value && (
          <ul>
            <li>{`Version ${version}, cost ${figure(cost)}`}</li>
            {backup && (
              <li>{`The backup gains ${counted(backup.added.length, 'edge')}, loses ${backup.removed.length}`}</li>
            )}
            {kinds.map((kind) => [
              entry[kind].slice(0, MOST_EDGES).map(({ from, to, weight }) => (
                <li key={JSON.stringify([kind, from, to])}>
                  <b class={kind}>{kind}</b> <bdi>{nameOf(from)}</bdi> – <bdi>{nameOf(to)}</bdi> ({figure(weight)})
                </li>
              )),
              entry[kind].length > MOST_EDGES && <li>{`and ${figure(entry[kind].length - MOST_EDGES)} more`}</li>,
            ])}
          </ul>
        )}
      </details>
    </li>
  );
}
