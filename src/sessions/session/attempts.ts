import type { Load } from '../../engine/contract.js';
import type { Graph } from '../../engine/graph/graph.js';
import { Refusal } from '../../protocol/refusal.js';
import type { Claim, Setback } from '../usage/claim.js';
import type { Freshness, Loads, Sums } from '../usage/loads.js';
import type { Write } from './step.js';

/** After this many refused claims, the links that refuse count as full for the rest of the commit. */
const REFUSALS_BEFORE_AVOIDING = 4;
const MOST_REFUSALS = 64;
const MOST_MOVES = 3;
const LONG_ATTEMPT_MS = 100;

/** What a commit has to do or to go by, besides its requests. */
export interface Upkeep {
  /** The state is fresh, and so must the topology be. */
  justCaughtUp?: boolean;
  /** Repair even if no repair is due, and give way on these terms. */
  shed?: readonly string[];
  /** This repair is not that of a failure, so it must not take a worker that one may need. */
  canWait?: boolean;
  /** Write the session's place in the usage record anew. */
  rewrites?: boolean;
  /** The topology in whose list it was found. */
  listedWith?: string;
  /** Reservations to count on, even where they have been freed since. */
  atLeast?: Sums;
}

/** What one commit's failed attempts tell its next. */
export class Attempts {
  /** When the first began, which decides who gets a lease. */
  readonly began = Date.now();
  private freshness: Freshness;
  /** The session's place in the usage record is not to be trusted. */
  rewrites: boolean;
  topologyIsStale: boolean;
  /**
   * The topology moves faster than the step is made. The step is then kept, claimed against the newest version and
   * repaired afterwards. It was made on a version that was the newest after its request came, so *repaired* holds.
   */
  isOutrun = false;
  private readonly atLeast?: Sums;
  private moves = 0;
  private refusals = 0;
  /** `atLeast`, with the links that count as full. */
  private avoided?: Map<string, number>;

  constructor(
    { justCaughtUp = false, rewrites = false, atLeast }: Upkeep,
    private readonly write?: Write,
  ) {
    this.topologyIsStale = justCaughtUp;
    this.rewrites = rewrites;
    this.atLeast = write?.offer?.atLeast ?? atLeast;
    // No claim would show that a preview or a refusal rested on a stale load.
    this.freshness = write?.conditions.dryRun || write?.request.strict ? 'current' : 'recent';
  }

  /** `started` is when the attempt did, by `performance.now`. */
  note({ refused, term }: Setback, started: number, claim?: Claim): void {
    if (refused === 'stamp' || claim?.holder.claimed !== undefined) this.rewrites = true;
    if (refused === 'head') {
      this.topologyIsStale = true;
      this.isOutrun ||= ++this.moves >= MOST_MOVES || performance.now() - started > LONG_ATTEMPT_MS;
    }
    if (refused !== 'limit') return;
    // The room that it counted on is gone, and it cannot be made again here.
    if (this.write?.prepared) this.write.prepared.headText = '';
    this.freshness = ++this.refusals === 1 ? 'current' : 'reread';
    if (this.refusals > REFUSALS_BEFORE_AVOIDING) {
      this.avoided = new Map(this.avoided ?? this.atLeast).set(term as string, Number.MAX_SAFE_INTEGER ** 2);
    }
    if (this.refusals <= MOST_REFUSALS) return;
    const detail = `Other sessions took the room on ${MOST_REFUSALS} paths in turn. Nothing was changed: try again.`;
    throw new Refusal('rate-limited', detail);
  }

  /** True when the step must be made again: a load that may be stale is no reason to keep a member waiting. */
  doubtsLoad(): boolean {
    if (this.freshness !== 'recent') return false;
    this.freshness = 'current';
    return true;
  }

  async load(loads: Loads, topology: string, graph: Graph): Promise<Load> {
    const reservations = await loads.of(topology, this.freshness);
    return reservations.on(graph, this.avoided ?? this.atLeast);
  }
}
