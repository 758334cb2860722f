import { useSignal } from '@preact/signals';
import type { VNode } from 'preact';
import type { Receiver } from '../../client/index.js';
import { churnOf, type Entry } from '../model/history.js';
import { namesIn, type Scene } from '../scene/scene.js';
import { counted, figure, listed, moment } from '../words.js';

const MOST_ROWS = 40;
const MOST_NAMES = 3;
const MOST_EDGES = 12;
const SIGNS = { removed: '−', added: '+', reversed: '⇄', reweighted: '~' } as const;
const KINDS = Object.keys(SIGNS) as (keyof typeof SIGNS)[];

export function Log({ entries, scene }: { entries: Entry[]; scene?: Scene }): VNode {
  const diffs = entries.filter(({ type }) => type === 'diff').slice(-MOST_ROWS);
  return (
    <section class="log card" aria-label="Diffs">
      <h2>Diffs</h2>
      {diffs.length === 0 && <p class="hint">None yet. Each join, leave and repair will be listed here.</p>}
      <ol>
        {diffs.reverse().map((entry) => (
          <Row key={entry.cursor} entry={entry} scene={scene} />
        ))}
      </ol>
    </section>
  );
}

function headline({ cause, joined, left, trigger, portsJoined = [], portsLeft = [] }: Entry, scene?: Scene): string {
  const members = (nodes: string[]): string =>
    nodes.length > MOST_NAMES ? `${figure(nodes.length)} members` : listed(namesIn(scene, { nodes, links: [] }));
  const ports = (receivers: Receiver[]): string =>
    listed(receivers.map(({ node, port }) => `${members([node])} port ${port}`));
  const causes = trigger ? namesIn(scene, trigger) : [];
  const events = [
    cause === 'topology' && (causes.length > 0 ? `Repair: ${listed(causes)}` : 'Repair'),
    cause === 'optimize' && 'Optimized',
    cause === 'options' && 'Options changed',
    cause === 'capacity' && 'Capacity was freed',
    joined.length > 0 ? `${members(joined)} joined` : portsJoined.length > 0 && `${ports(portsJoined)} joined`,
    left.length > 0 ? `${members(left)} left` : portsLeft.length > 0 && `${ports(portsLeft)} left`,
  ];
  return events.filter(Boolean).join('; ') || 'Rewired';
}

function Row({ entry, scene }: { entry: Entry; scene?: Scene }): VNode {
  const nameOf = (id: string): string => scene?.nodes.get(id)?.name ?? id;
  const isOpen = useSignal(false);
  const { version, cost, time, unreachable, backup } = entry;
  const kinds = KINDS.filter((kind) => entry[kind].length > 0);
  const onToggle = ({ currentTarget }: Event): void => {
    isOpen.value = (currentTarget as HTMLDetailsElement).open;
  };
  return (
    <li>
      <details onToggle={onToggle}>
        <summary>
          <small>{time ? <time dateTime={time}>{moment(new Date(time))}</time> : `version ${version}`}</small>
          <span class="event">{headline(entry, scene)}</span>
          {unreachable.length > 0 && (
            <b class="bad" title="unreachable">
              ▲{unreachable.length}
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
