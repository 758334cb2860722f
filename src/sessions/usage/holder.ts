import type { Store } from '../../store/store.js';
import type { Share, UsageResult, UsageUpdate } from '../../store/usage.js';
import { differences, type Shares } from './shares.js';
import { claimStamp, rankIn } from './stamps.js';
import { type Address, CLAIMING } from './terms.js';

/** So that no update holds up the store for long. */
export const MOST_SHARES_AT_ONCE = 400;
const MOST_ATTEMPTS_TO_DROP = 5;

export interface UsageContext {
  readonly store: Store;
  /** Told of every result, so that it need not read the sums back. */
  readonly loads?: { note(key: string, result: UsageResult): void; freed(topology: string): void };
}

/** One session's place in its topology's usage record. */
export class Holder {
  readonly topology?: string;
  readonly key: string;
  readonly item: string;
  /** The stamp of this object's last claim. */
  claimed?: string;

  constructor(
    private readonly context: UsageContext,
    { topology, key, item }: Address,
  ) {
    this.topology = topology;
    this.key = key;
    this.item = item;
  }

  async stamp(): Promise<string> {
    return (await this.context.store.usage.stamps(this.key, [this.item]))[0];
  }

  async update(terms: Omit<UsageUpdate, 'key' | 'holder'>): Promise<UsageResult> {
    const result = await this.context.store.usage.update({ key: this.key, holder: this.item, ...terms });
    this.context.loads?.note(this.key, result);
    return result;
  }

  /**
   * Takes the shares that rise, and gives up none. It overtakes any earlier claim, whose release is then refused.
   * The result's `previous` is the stamp that it found, or that of a claim that came between its parts.
   */
  async claim(rank: string, shares: readonly Share[], ifHead?: string): Promise<UsageResult> {
    const rising: Share[] = [[CLAIMING, 0], ...shares.filter(([, amount]) => amount !== null)];
    let found = '';
    for (let at = 0; at < rising.length; at += MOST_SHARES_AT_ONCE) {
      const [stamp, part] = [claimStamp(rank), rising.slice(at, at + MOST_SHARES_AT_ONCE)];
      const result = await this.update({ ifHead, stamp, onlyRaises: true, shares: part });
      if (result.refused) return result;
      if (at === 0 || result.previous !== this.claimed) found = result.previous;
      this.claimed = stamp;
    }
    return { previous: found };
  }

  /** Sets these shares, and then the stamp. False when another claim has come since: its owner will do the rest. */
  async release(from: string, stamp: string, shares: readonly Share[]): Promise<boolean> {
    for (let [at, ifStamp] = [0, from]; ; at += MOST_SHARES_AT_ONCE) {
      const isLast = at + MOST_SHARES_AT_ONCE >= shares.length;
      const part: Share[] = [...shares.slice(at, at + MOST_SHARES_AT_ONCE), [CLAIMING, isLast ? null : 0]];
      const next = isLast ? stamp : claimStamp(rankIn(stamp));
      if ((await this.update({ ifStamp, stamp: next, shares: part })).refused) return false;
      if (isLast) return true;
      ifStamp = next;
    }
  }

  /** Like `release`, but it makes the holder hold exactly these, whatever it holds now. */
  async rewrite(from: string, stamp: string, shares: Shares): Promise<boolean> {
    const held = await this.context.store.usage.shares(this.key, this.item);
    held.delete(CLAIMING);
    const isDone = await this.release(from, stamp, differences(held, shares));
    if (this.topology !== undefined && [...held.values()].some(Boolean)) this.context.loads?.freed(this.topology);
    return isDone;
  }

  /** For a session that is gone, and cannot come: it also leaves its topology's list. */
  async drop(): Promise<void> {
    for (let count = 0; count < MOST_ATTEMPTS_TO_DROP; count++) {
      if (await this.rewrite(await this.stamp(), '', new Map())) return;
    }
  }
}
