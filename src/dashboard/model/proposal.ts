import { signal } from '@preact/signals';
import type { Diff, SessionPatch, WriteOptions } from '../../client/index.js';
import type { Reaches } from '../../protocol/served.js';
import { figure } from '../words.js';
import { warningsOf } from './actions.js';
import { churnOfBoth } from './history.js';
import { notify, notifyOf } from './notices.js';
import { client, hasCode } from './service.js';

export interface Preview {
  /** New options. Without them, the write is `optimize`. */
  patch?: SessionPatch;
  diff: Diff;
  /** The state that the diff applies to. */
  cursor: string;
  before: Reaches & { cost: number };
}

const TREE_MOVED = 'The tree changed meanwhile, so nothing was committed. Preview it again.';

/** Shows what `optimize` or new options would do, and commits that very diff or nothing. */
export class Proposal {
  readonly preview = signal<Preview | undefined>(undefined);
  readonly isBusy = signal(false);

  constructor(private readonly session: string) {}

  /** Throws what the service refuses, for a form to show. */
  async tryOut(patch?: SessionPatch): Promise<void> {
    const before = await client.value.getSession(this.session);
    // On a busy session the preview may be out of date when it arrives. Its bar says so.
    const diff = await this.write(patch, { dryRun: true });
    this.preview.value = patch || churnOfBoth(diff) > 0 ? { patch, diff, cursor: before.cursor, before } : undefined;
    notify(this.preview.value ? undefined : { text: 'No cheaper tree was found. Nothing changed.' });
  }

  propose(patch?: SessionPatch): Promise<void> {
    return this.attempt(() => this.tryOut(patch));
  }

  /** `regardless` is for a session that never holds still for as long as a preview takes to read. */
  commit({ patch, cursor, before }: Preview, regardless = false): Promise<void> {
    return this.attempt(async () => {
      const diff = await this.write(patch, { ifMatch: regardless ? undefined : cursor });
      this.discard();
      notify({
        text: patch
          ? `The options are changed, and the cost is ${figure(diff.cost)}.`
          : `Optimized: the cost went from ${figure(before.cost)} to ${figure(diff.cost)}.`,
        warnings: warningsOf(diff),
      });
    });
  }

  discard(): void {
    this.preview.value = undefined;
  }

  private write(patch: SessionPatch | undefined, options: WriteOptions): Promise<Diff> {
    const { session } = this;
    return patch ? client.value.patchSession(session, patch, options) : client.value.optimize(session, options);
  }

  private async attempt(work: () => Promise<void>): Promise<void> {
    if (this.isBusy.value) return;
    this.isBusy.value = true;
    await work().catch((error) => notifyOf(hasCode(error, 'cursor-mismatch') ? TREE_MOVED : error));
    this.isBusy.value = false;
  }
}
