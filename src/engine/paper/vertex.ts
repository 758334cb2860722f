import type { Edge } from '../../protocol/sessions.js';
import type { Pair, Site } from '../spaces/space.js';

export class Vertex implements Site {
  readonly edges: TreeEdge[] = [];
  /** Towards the top of its piece. With a root, that is the direction which watchers see; without, any. */
  up?: TreeEdge;
  /** Section 4's τ, as the radius of the last level at which it merges. The same throughout a piece. */
  threshold = Infinity;
  /** The last walk that came here. */
  stamp = 0;
  /** Its index while the clusters are counted. */
  slot = 0;
  /** The edge at which the last look for an alive neighbour ended. The next starts there, past a hub's dead spokes. */
  cursor = 0;

  constructor(
    readonly id: string,
    /** A member, not a relay. */
    public alive: boolean,
  ) {}

  get parent(): Vertex | undefined {
    return this.up?.across(this);
  }
}

/** An edge as the last step left it, in the tree or in the memo. */
export interface Published {
  readonly edge: Edge;
  readonly hidden: boolean;
  readonly suspect: boolean;
}

export class TreeEdge implements Pair<Vertex> {
  /** Part of section 4's clustering, but above the level that is served. */
  hidden = false;
  isCut = false;
  /** Its index in the edges of `a`, and in those of `b`. */
  slotInA = 0;
  slotInB = 0;
  published?: Published;

  constructor(
    readonly a: Vertex,
    readonly b: Vertex,
    public length: number,
    /** From `a` to `b`. */
    public path?: readonly string[],
  ) {}

  across(end: Vertex): Vertex {
    return end === this.a ? this.b : this.a;
  }
}

/** Names a pair of vertices, in the memo too. */
export const keyOf = ({ a, b }: { a: Site; b: Site }): string => JSON.stringify([a.id, b.id]);
