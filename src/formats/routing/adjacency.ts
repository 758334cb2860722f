import type { Fields } from '../parsers/json/records.js';

export interface Router {
  id: string;
  attributes?: Fields & { label?: string };
  isOverloaded?: boolean;
  place: number | string;
}

/** One direction of a link, as the router at its start advertises it. */
export interface Adjacency {
  from: string;
  to: string;
  metric?: number;
  /** The metric of the interface itself, where the database shows it beside a max-metric. */
  usualMetric?: number;
  /** It tells parallel links apart, and is the same in both directions. */
  subnet?: string;
  fromPort?: string;
  toPort?: string;
  /** The far end's port as the subnet suggests it, for a link that the far end does not advertise. */
  likelyToPort?: string;
  attributes?: Fields;
  place: number;
}

/** Finds the other direction of each adjacency. */
export class Opposites {
  private readonly opposites = new Map<Adjacency, Adjacency>();
  /** How many adjacencies from one router to another have no known opposite. */
  private readonly unmatched = new Map<string, number>();

  constructor(adjacencies: Adjacency[]) {
    const byMark = new Map<string, Adjacency>();
    for (const each of adjacencies)
      for (const key of keysOf(each.from, each.to, [each.subnet, each.fromPort, each.toPort])) byMark.set(key, each);
    for (const each of adjacencies) {
      const { from, to, subnet, fromPort, toPort } = each;
      const opposite = byMark.get(keysOf(to, from, [subnet, toPort, fromPort]).find((key) => byMark.has(key)) ?? '');
      if (opposite) this.opposites.set(each, opposite);
      else this.unmatched.set(`${from} ${to}`, this.countUnmatched(from, to) + 1);
    }
  }

  /** The one that the far end advertises on the same subnet, or with one of the same two addresses. */
  of(adjacency: Adjacency): Adjacency | undefined {
    return this.opposites.get(adjacency);
  }

  countUnmatched(from: string, to: string): number {
    return this.unmatched.get(`${from} ${to}`) ?? 0;
  }
}

const keysOf = (from: string, to: string, marks: (string | undefined)[]): string[] =>
  marks.flatMap((mark, kind) => (mark === undefined ? [] : `${from} ${to} ${kind} ${mark}`));
