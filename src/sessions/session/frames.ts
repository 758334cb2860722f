import type { Entry } from '../records/codec.js';
import { decodeNotes } from '../records/sessions.js';
import { describeState } from './queries.js';
import type { SessionState } from './state.js';

/** The JSON text of a diff. Its caller, its watchers and its history all get these same characters. */
export function diffFrame(
  session: string,
  entry: Pick<Entry, 'cursor' | 'body'> & Partial<Entry>,
  detail = false,
): string {
  const { cursor, body, notes = '', time } = entry;
  const version = Number.parseInt(cursor, 10);
  const frame = `{"type":"diff","session":${JSON.stringify(session)},"version":${version},"cursor":"${cursor}",${body.slice(1)}`;
  if (!detail) return frame;
  const more = JSON.stringify({ time: time && new Date(time).toISOString(), trigger: decodeNotes({ notes }).trigger });
  return more === '{}' ? frame : `${frame.slice(0, -1)},${more.slice(1)}`;
}

export const snapshotFrame = (state: SessionState): string =>
  JSON.stringify({ type: 'snapshot', session: state.name, ...describeState(state) });

export const deletedFrame = (session: string): string => JSON.stringify({ type: 'deleted', session });
