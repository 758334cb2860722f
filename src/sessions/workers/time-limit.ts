import type { Meter } from '../../engine/contract.js';

const MAIN_THREAD_MS = 50;
/** Posting a large tree to a thread, and opening its engine again afterwards, holds the main thread too. */
const HANDOVER_MS_PER_MEMBER = 0.004;
const WORK_BETWEEN_CHECKS = 50_000;

export class TimeLimitExceeded extends Error {}

/** Abandons a step that has held the main thread too long. Engines are deterministic, so a thread can do it again. */
export class TimeLimit implements Meter {
  readonly started = performance.now();
  private readonly limitMs: number;
  private untilNextCheck = WORK_BETWEEN_CHECKS;

  constructor(memberCount = 0) {
    this.limitMs = MAIN_THREAD_MS + HANDOVER_MS_PER_MEMBER * memberCount;
  }

  spend(work: number): void {
    this.untilNextCheck -= work;
    if (this.untilNextCheck > 0) return;
    this.untilNextCheck = WORK_BETWEEN_CHECKS;
    if (performance.now() - this.started > this.limitMs) throw new TimeLimitExceeded();
  }
}
