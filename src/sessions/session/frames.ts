import type { Entry } from '../records/codec.js';
import { describeState } from './queries.js';
import type { SessionState } from './state.js';

/** The JSON text of a diff. Its caller, its watchers and its history all get these same characters. */
export function diffFrame(session: string, { cursor, body }: Pick<Entry, 'cursor' | 'body'>): string {
  const version = Number.parseInt(cursor, 10);
  return `{"type":"diff","session":${JSON.stringify(session)},"version":${version},"cursor":"${cursor}",${body.slice(1)}`;
}

export const snapshotFrame = (state: SessionState): string =>
  JSON.stringify({ type: 'snapshot', session: state.name, ...describeState(state) });

export const deletedFrame = (session: string): string => JSON.stringify({ type: 'deleted', session });
