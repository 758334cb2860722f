import type { VNode } from 'preact';
import { OPERATIONS, type Operation, operate, send } from '../../model/actions.js';
import type { Network } from '../../model/network.js';
import { nameOf, type Part } from '../../scene/scene.js';
import { useAnswer } from '../hooks.js';
import { ErrorText } from '../parts.js';
import { Dialog } from './dialog.js';
import { Effects } from './effects.js';

/** A failure or a drain is for every session, so a dry run first says what it would do. */
export function Operate({ network, part, operation }: { network: Network; part: Part; operation: Operation }): VNode {
  const { answer, error } = useAnswer(() => send(network, part, operation, { dryRun: true }), []);
  const verb = OPERATIONS[operation].verbs[part.kind];
  return (
    <Dialog
      title={`${verb} ${nameOf(part)}?`}
      verb={`${verb} for everyone`}
      isReady={answer !== undefined}
      work={() => operate(network, part, operation)}
    >
      <div class="reading" aria-live="polite">
        {answer ? (
          <Effects repairs={answer} scene={network.scene.value} />
        ) : (
          !error && <p>Working out what it would do…</p>
        )}
        <ErrorText text={error} />
      </div>
    </Dialog>
  );
}
