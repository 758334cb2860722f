/**
 * Hears of work as it is done, in units of about one link scanned. It may throw to abandon a step: the engine is then
 * thrown away, and the workspaces that engines share must stay usable. It never steers a result.
 */
export interface Meter {
  spend(work: number): void;
}

export const UNMETERED: Meter = { spend: () => {} };
