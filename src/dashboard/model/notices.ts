import { signal } from '@preact/signals';
import { messageOf } from '../words.js';

export interface Notice {
  text: string;
  warnings?: string[];
  isError?: boolean;
  undo?(): void;
}

const SHOWN_MS = 8000;

export const notice = signal<Notice | undefined>(undefined);
let timer: number | undefined;

/** An error or a warning stays until it is dismissed or replaced. */
export function notify(next?: Notice): void {
  clearTimeout(timer);
  notice.value = next;
  if (next && !next.isError && !next.warnings?.length) timer = setTimeout(notify, SHOWN_MS);
}

export function notifyOf(error: unknown): void {
  notify({ text: messageOf(error), isError: true });
}
