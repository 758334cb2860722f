import type { VNode } from 'preact';
import type { Patched } from '../../../client/index.js';
import { onePathIn } from '../../../protocol/served.js';
import { churnOfBoth } from '../../model/history.js';
import { namesIn, type Scene } from '../../scene/scene.js';
import { counted, figure, listed } from '../../words.js';

const MOST_ROWS = 8;

type Repair = Patched['sessions'][number];

function describe({ cutOff, diff }: Repair, scene?: Scene): VNode | string {
  const names = (nodes: string[]): string => listed(namesIn(scene, { nodes, links: [] }));
  if (cutOff.length > 0) return <b class="bad">▲ loses {names(cutOff)}</b>;
  const onePath = onePathIn(diff);
  if (onePath.length > 0) return <b class="warn">◐ one path only to {names(onePath)}</b>;
  const churn = churnOfBoth(diff);
  const change = churn > 0 ? `${counted(churn, 'edge')} changed, cost ${figure(diff.cost)}` : 'keeps its edges';
  return diff.unprotectedCount ? `${change}, ${counted(diff.unprotectedCount, 'member')} unprotected` : change;
}

/** What a change of a topology would do to its sessions, the worst first. */
export function Effects({ repairs, scene }: { repairs: Omit<Patched, 'warnings'>; scene?: Scene }): VNode {
  const { sessions, unrepaired, remaining } = repairs;
  const lost = sessions.reduce((sum, { cutOff }) => sum + cutOff.length, 0);
  const exposed = ({ diff }: Repair): number => diff.unprotectedCount ?? 0;
  const worst = sessions.toSorted((a, b) => b.cutOff.length - a.cutOff.length || exposed(b) - exposed(a));
  return (
    <>
      <p>
        <strong>
          {sessions.length === 0 ? 'No session' : counted(sessions.length, 'session')} would change
          {lost > 0 ? `, and ${counted(lost, 'member')} would be cut off.` : '. No member would be cut off.'}
        </strong>
        {unrepaired.length > 0 && ` ${counted(unrepaired.length, 'session')} could not be repaired.`}
      </p>
      {remaining && (
        <p class={remaining.length > 0 ? 'warn' : undefined}>
          {remaining.length === 0
            ? 'No session would remain on anything drained.'
            : `${counted(remaining.length, 'session')} would remain on something drained: ${listed(remaining, 10)}.`}
        </p>
      )}
      <ul>
        {worst.slice(0, MOST_ROWS).map((repair, at) => (
          <li key={`${at} ${repair.name}`}>
            <bdi>{repair.name}</bdi>: {describe(repair, scene)}
          </li>
        ))}
        {sessions.length > MOST_ROWS && <li>and {figure(sessions.length - MOST_ROWS)} more</li>}
      </ul>
    </>
  );
}
