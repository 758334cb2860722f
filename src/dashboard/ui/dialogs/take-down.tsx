import { useSignal } from '@preact/signals';
import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { Diff, Patched } from '../../../client/index.js';
import { previewFailure, setUp } from '../../model/actions.js';
import { churnOf } from '../../model/history.js';
import type { Network } from '../../model/network.js';
import { nameOf, type Part } from '../../scene/scene.js';
import { counted, figure, listed, messageOf } from '../../words.js';
import { ErrorText } from '../parts.js';
import { Dialog } from './dialog.js';

const MOST_ROWS = 8;

/** A failure is for every session, so a dry run first says what it would do. */
export function TakeDown({ network, part }: { network: Network; part: Part }): VNode {
  const trial = useSignal<{ patched?: Patched; error?: string }>({});
  useEffect(() => {
    previewFailure(network, part)
      .then(
        (patched) => ({ patched }),
        (error) => ({ error: messageOf(error) }),
      )
      .then((outcome) => {
        trial.value = outcome;
      });
  }, []);
  const { patched, error } = trial.value;
  const verb = part.kind === 'link' ? 'Fail' : 'Take down';
  return (
    <Dialog
      title={`${verb} ${nameOf(part)}?`}
      verb={`${verb} for everyone`}
      isReady={patched !== undefined}
      work={() => setUp(network, part, false)}
    >
      <div class="reading" aria-live="polite">
        {patched ? <Effects patched={patched} network={network} /> : !error && <p>Working out what it would do…</p>}
        <ErrorText text={error} />
      </div>
    </Dialog>
  );
}

function describeRepair(diff: Diff): string {
  const churn = churnOf(diff) + (diff.backup ? churnOf(diff.backup) : 0);
  return churn > 0 ? `${counted(churn, 'edge')} changed, cost ${figure(diff.cost)}` : 'keeps its edges';
}

function Effects({ patched: { sessions, unrepaired }, network }: { patched: Patched; network: Network }): VNode {
  const lost = sessions.reduce((sum, { cutOff }) => sum + cutOff.length, 0);
  const worst = sessions.toSorted((a, b) => b.cutOff.length - a.cutOff.length).slice(0, MOST_ROWS);
  const names = (ids: string[]): string => listed(ids.map((id) => network.scene.value?.nodes.get(id)?.name ?? id));
  return (
    <>
      <p>
        <strong>
          {sessions.length === 0 ? 'No session' : counted(sessions.length, 'session')} would change
          {lost > 0 ? `, and ${counted(lost, 'member')} would be cut off.` : '. No member would be cut off.'}
        </strong>
        {unrepaired.length > 0 && ` ${counted(unrepaired.length, 'session')} could not be repaired.`}
      </p>
      <ul>
        {worst.map(({ name, cutOff, diff }) => (
          <li key={name}>
            <bdi>{name}</bdi>: {cutOff.length > 0 ? <b class="bad">▲ loses {names(cutOff)}</b> : describeRepair(diff)}
          </li>
        ))}
        {sessions.length > MOST_ROWS && <li>and {figure(sessions.length - MOST_ROWS)} more</li>}
      </ul>
    </>
  );
}
