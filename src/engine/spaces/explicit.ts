import { MAX_MAGNITUDE } from '../../protocol/common.js';
import { quote, Refusal } from '../../protocol/refusal.js';
import type { Place } from '../../protocol/sessions.js';
import type { Json, Meter } from '../contract.js';
import {
  type Arrival,
  badPlace,
  checkFields,
  isBlank,
  type MemoPatch,
  movedMember,
  type PositionStore,
} from './positions.js';
import type { Site, Space } from './space.js';
import { between, type Row, type Skew, Table } from './table.js';
import { TableSpace } from './table-space.js';

type Distances = ReadonlyMap<string, number>;

/**
 * The places of an `explicit` session (Gupta and Kumar, section 5.1). A newcomer gives its distance to every member.
 * Its distance to a relay, unless it gives that too, is the shortest way there through one member.
 *
 * A request may hold whole rows of a measured table: the diagonal and ids outside the session are ignored, a pair of
 * newcomers needs only one of its two directions, and a new pair that has both gets their mean.
 */
export class Explicit implements PositionStore {
  private readonly table: Table;

  constructor(
    memo: ReadonlyMap<string, Json>,
    patch: MemoPatch,
    private readonly meter: Meter,
  ) {
    this.table = new Table(memo, patch, meter);
  }

  get obeysTriangleInequality(): boolean {
    return !this.table.hasDetour;
  }

  prepare({ joiners, members, leavers }: Arrival): () => string[] {
    const given = new Map(joiners.map(({ id, place }) => [id, this.read(id, place)]));
    const staying = joiners.length > 0 ? [...members].filter((id) => !leavers.has(id)).sort() : [];
    const newcomers: string[] = [];
    const skewsOf = new Map<Row, Map<string, Skew>>();
    for (const [id, distances] of given) {
      if (members.has(id)) {
        this.checkUnmoved(id, distances, members, skewsOf);
        continue;
      }
      this.meter.spend(staying.length + newcomers.length);
      const missing =
        staying.find((other) => !distances.has(other)) ??
        newcomers.find((other) => !distances.has(other) && !given.get(other)?.has(id));
      if (missing !== undefined) {
        const detail = `Member ${quote(id)} has no distance to ${quote(missing)}. "distances" must name every present member.`;
        throw new Refusal('missing-distance', detail);
      }
      newcomers.push(id);
    }
    return () => this.place(newcomers, given, staying);
  }

  forget(id: string): void {
    this.table.remove(id);
  }

  commit(): void {
    this.table.commit();
  }

  space<S extends Site>(): Space<S> {
    return new TableSpace(this.table, this.meter);
  }

  private read(id: string, place: Place = {}): Distances {
    if (!isBlank(place)) checkFields('explicit', id, place);
    const distances = new Map<string, number>();
    for (const [other, distance] of Object.entries(place.distances ?? {})) {
      if (!(distance >= 0 && distance <= MAX_MAGNITUDE)) {
        throw badPlace(id, `has distance ${distance} to ${quote(other)}. Give one from 0 to ${MAX_MAGNITUDE}`);
      }
      if (other !== id) distances.set(other, distance + 0);
    }
    this.meter.spend(1 + 4 * distances.size);
    return distances;
  }

  /** A present member may repeat what the table holds, or what it said itself. */
  private checkUnmoved(
    id: string,
    distances: Distances,
    members: ReadonlySet<string>,
    skewsOf: Map<Row, Map<string, Skew>>,
  ): void {
    const skew = (row: Row, other: string): Skew | undefined => {
      if (!skewsOf.has(row)) skewsOf.set(row, new Map(row.stored.skews?.map((entry) => [entry[0], entry])));
      return skewsOf.get(row)?.get(other);
    };
    const own = this.table.rowOf(id);
    for (const [other, distance] of distances) {
      if (!members.has(other)) continue;
      const theirs = this.table.rowOf(other);
      const held = between(own, theirs);
      if (distance === held || distance === skew(own, other)?.[1] || distance === skew(theirs, id)?.[2]) continue;
      // The other may have left and returned with a new distance since this row was written.
      const index = own.stored.ids.indexOf(other);
      if (index < 0 ? own.stored.trimmed : own.stored.distances[index] === distance) continue;
      throw movedMember(id, `at distance ${held} from ${quote(other)}, not ${distance}`);
    }
  }

  private place(newcomers: readonly string[], given: ReadonlyMap<string, Distances>, staying: string[]): string[] {
    const { table } = this;
    const returners = newcomers.filter((id) => table.rows.has(id));
    const former = new Map(returners.map((id) => [id, this.distancesIfUnmoved(id, given.get(id), staying)]));
    for (const id of returners) table.remove(id);
    const members = staying.map((id) => table.rowOf(id));
    for (const id of newcomers) {
      const known = new Map(former.get(id));
      const skews: Skew[] = [];
      for (const other of table.rows.keys()) {
        const [out, back] = [given.get(id)?.get(other), given.get(other)?.get(id)];
        const distance = out === undefined ? back : (out + (back ?? out)) / 2;
        if (distance !== undefined) known.set(other, distance);
        if (out !== undefined && back !== undefined && out !== back) skews.push([other, out, back]);
      }
      const toMembers = members.map((member) => known.get(member.id) as number);
      const infer = (relay: Row): number => {
        this.meter.spend(members.length);
        return members.reduce((least, via, at) => Math.min(least, toMembers[at] + between(via, relay)), Infinity);
      };
      const distances = Array.from(table.rows.values(), (row) => known.get(row.id) ?? infer(row));
      table.append(id, distances, skews);
      members.push(table.rowOf(id));
    }
    return returners;
  }

  /** A relay that returns to where it was keeps its distances to other relays, which inference could only stretch. */
  private distancesIfUnmoved(id: string, given: Distances | undefined, staying: string[]): Distances | undefined {
    const own = this.table.rowOf(id);
    const held = new Map(Array.from(this.table.rows, ([other, row]) => [other, between(own, row)]));
    return staying.every((member) => given?.get(member) === held.get(member)) ? held : undefined;
  }
}
