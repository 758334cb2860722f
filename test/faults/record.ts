import type { Diff, Report, State } from '../../src/protocol/sessions.js';

/** On a clock that ticks once an event, so that "before" is exact. */
export interface Span {
  sent: number;
  answered: number;
}

/** An add or a delete, repeated until it was answered. */
export interface Write extends Span {
  member: string;
  joins: boolean;
  isSalvo?: boolean;
  /** An earlier attempt had no answer, or a 503. */
  repeated: boolean;
  diff: Diff;
  /** On the machine's clock. */
  answeredAt: number;
}

export interface Read extends Span {
  state: State;
}

/** A link was down from the answer to one PATCH until the next was sent. */
export interface Outage {
  link: string;
  from: number;
  to: number;
}

export type Frame = Diff | ({ type: 'snapshot' } & State);

/** All that the clients of one session saw, and at the end the one history that the store holds. */
export interface SessionRecord {
  first: State;
  writes: Write[];
  reads: Read[];
  optimized: Diff[];
  reports: Report[];
  watchers: Frame[][];
  history: Diff[];
  /** When each diff of the history was made, on the machine's clock. */
  times: number[];
  last: State;
}
