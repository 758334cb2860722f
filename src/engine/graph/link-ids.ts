import { quote, Refusal } from '../../protocol/refusal.js';
import type { TopologyDocument } from '../../protocol/topologies.js';

type Link = TopologyDocument['links'][number];

const SEPARATORS = /[%~@#]/g;
const escaped = (text: string | number): string =>
  String(text).replace(SEPARATORS, (character) => `%${character.charCodeAt(0).toString(16)}`);
export const portName = (node: string | number, port?: string | number): string =>
  port === undefined ? escaped(node) : `${escaped(node)}@${escaped(port)}`;

/** Snapshots leave these ids out, so this must never change. */
export function baseId({ from, to, fromPort, toPort }: Link): string {
  const [one, other] = [portName(from, fromPort), portName(to, toPort)];
  return one < other ? `${one}~${other}` : `${other}~${one}`;
}

const byWeightThenState = (one: Link, other: Link): number =>
  (one.weight ?? 1) - (other.weight ?? 1) || Number(other.up ?? true) - Number(one.up ?? true);

/**
 * Each link's id: its own, or `A~B`, with ports `A@2~B@7`. Links that share ends and ports get `#2`, `#3` and so on
 * in order of weight, so that no id depends on a place in the file.
 */
export function nameLinks(links: readonly Link[]): string[] {
  const ids = links.map((link) => (link.id === undefined ? baseId(link) : String(link.id)));
  const holder = new Map<string, number>();
  links.forEach((link, index) => {
    if (link.id === undefined) return;
    if (holder.has(ids[index])) {
      throw new Refusal('invalid-topology', `Link id ${quote(ids[index])} (links[${index}]) is used twice.`);
    }
    holder.set(ids[index], index);
  });

  const rivals = new Map<string, number[]>();
  links.forEach((link, index) => {
    if (link.id !== undefined) return;
    const first = holder.get(ids[index]);
    if (first === undefined) holder.set(ids[index], index);
    else if (rivals.has(ids[index])) rivals.get(ids[index])?.push(index);
    else rivals.set(ids[index], links[first].id === undefined ? [first, index] : [index]);
  });

  for (const [base, group] of rivals) {
    let rank = holder.get(base) === group[0] ? 1 : 2;
    for (const index of group.sort((a, b) => byWeightThenState(links[a], links[b]))) {
      while (holder.has(`${base}#${rank}`)) rank++;
      ids[index] = rank === 1 ? base : `${base}#${rank}`;
      rank++;
    }
  }
  return ids;
}
