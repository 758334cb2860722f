/**
 * The constants that trade cost against churn and time. `npm run bench -- trees --only methods` chose them, and
 * test/engine/steady/quality.test.ts fails when one of them switches its kind of move off.
 */
export const TUNING = {
  /** The nodes near a piece's top that it may be attached by. One further down reverses too many edges to pay. */
  mostAttachments: 16,
  /** A scan looks this far for candidate moves, in units of the tree's cost per member. Time grows with its square. */
  candidateRadius: 3,
  /** A target shorter than the gap may still pay, through a new branch point: down to this share of the gap. */
  leastTarget: 0.5,
  /** For each scan. Further ones take time and hardly ever give a move. */
  mostCandidates: 6,
  /** Candidates that promise no saving, and pairs of them, are tried until a request has done this much work. */
  speculativeWork: 600,
  /** The work on priced moves for one join or leave: a millisecond or two. Only members very far apart reach it. */
  workPerRequest: 50_000,
} as const;
