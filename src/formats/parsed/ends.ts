/** Which columns, by their names, hold the two ends of a link and their ports. */

import { vocabulary, wordsOf } from './words.js';

export type Side = 'from' | 'to';

/** Indexes into a list of names. */
export interface EndColumns {
  from: number;
  to: number;
  fromPort?: number;
  toPort?: number;
}

/** A name as its side, if it has one, and its other words: `Peer Node` is `to` and node. */
interface Heading {
  column: number;
  side?: Side;
  /** The side is only a letter or a digit, as in `Site A`. */
  lettered: boolean;
  words: string[];
}

const LONGEST_NAME = 60;
const MOST_HEADINGS = 40;
const FROM = vocabulary(`from source src origin orig start tail local near fromnode sourcenode srcnode fromnodeid
  von quelle de origen origem origine depart desde da van u`);
const TO = vocabulary(`to target dst dest destination tgt end head remote far neighbor neighbour nbr peer connected
  sink tonode targetnode dstnode tonodeid nach ziel vers cible destino destinazione arrivee hasta para naar v`);
const OPPOSITES = vocabulary('parent/child child/parent left/right upstream/downstream predecessor/successor');
const DEVICE = vocabulary(`node nodes vertex device dev switch router host hostname dpid system sys sysname chassis
  equipment parent knoten noeud nodo gerat`);
const SITE = vocabulary('site city pop location station as asn region');
const NEUTRAL = vocabulary('id name endpoint end point side termination');
const PORT = vocabulary('port interface intf intrfce int iface if ifname ifindex tp');
const PORT_FILLER = vocabulary('no number num name id end side termination');
const JOINED_PORT = /^(from|source|src|tail|local|s|to|target|dest|dst|head|remote|peer|d)(port|interface|intf)$/;
const JOINED_LETTER = /^(node|site|device|switch|router|host|port|interface|side)([abz])$/;
const JOINED_WORDS =
  /^(from|source|src|start|local|to|target|dest|destination|dst|end|remote|peer|neighbou?r)(hostname|host|device|node|switch|ifname|interface|port)(name|id)?$/;

const isNodeWord = (word: string): boolean => DEVICE.has(word) || SITE.has(word) || NEUTRAL.has(word);
const isPortWord = (word: string): boolean => PORT.has(word) || PORT_FILLER.has(word) || DEVICE.has(word);
const isDevice = ({ words }: Heading): boolean => words.some((word) => DEVICE.has(word));

/** `a`, `b`, `z`, `1` and `2` name a side only beside another word. */
function sideOf(word: string, accompanied: boolean): Side | undefined {
  if (FROM.has(word) || (accompanied && (word === 'a' || word === '1'))) return 'from';
  if (TO.has(word) || (accompanied && (word === 'b' || word === 'z' || word === '2'))) return 'to';
  return undefined;
}

/** Undefined unless every word, but for one that gives the side, belongs. */
function headingOf(name: string, column: number, belongs: (word: string) => boolean): Heading | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  // pandas tells a repeated name apart with ".1".
  const plain = name.replace(/(?<=\p{L})\.1$/u, '');
  const unjoined = plain.toLowerCase().replace(JOINED_LETTER, '$1 $2').replace(JOINED_WORDS, '$1 $2 $3');
  for (const all of [wordsOf(plain), wordsOf(unjoined)]) {
    for (const [at, word] of all.entries()) {
      const side = sideOf(word, all.length > 1);
      const words = all.toSpliced(at, 1);
      if (side && words.every(belongs)) return { column, side, lettered: !sideOf(word, false), words };
    }
    if (all.length > 0 && all.every(belongs)) return { column, lettered: false, words: all };
  }
  return undefined;
}

function portHeading(name: string, column: number): Heading | undefined {
  const prefix = JOINED_PORT.exec(wordsOf(name).join(''))?.[1];
  if (prefix) return { column, side: prefix === 's' || FROM.has(prefix) ? 'from' : 'to', lettered: false, words: [] };
  const heading = headingOf(name, column, isPortWord);
  return heading?.words.some((word) => PORT.has(word)) ? heading : undefined;
}

/** Which end of a link a name stands for: `source`, `to_node`, `Site A`, `node2`. */
export const endOf = (name: string): Side | undefined => headingOf(name, 0, isNodeWord)?.side;

/** Which end's port a name stands for: `src_port`, `Peer Interface`, `port2`. */
export const portOf = (name: string): Side | undefined => portHeading(name, 0)?.side;

/** `host`, `Switch Name`: a kind of node, and not the name of one. */
export function isKindOfNode(name: string): boolean {
  const heading = headingOf(name, 0, isNodeWord);
  return heading !== undefined && !heading.lettered;
}

/** `src_ip` and `dst_ip`, or `Parent` and `Child`: two names that differ only in their side. */
export function areOpposites(one: string, other: string): boolean {
  const [first, second] = [one, other].map((name) => wordsOf(name.slice(0, LONGEST_NAME)));
  const differing = [...first.keys()].filter((at) => first[at] !== second[at]);
  if (first.length !== second.length || differing.length !== 1) return false;
  const pair = [first[differing[0]], second[differing[0]]];
  return OPPOSITES.has(pair.join('/')) || (FROM.has(pair[0]) && TO.has(pair[1]));
}

/** Columns such as Batfish's `Interface` and `Remote_Interface`, which may each hold a device and its port. */
export function findPortsAsEnds(names: string[]): EndColumns | undefined {
  const ports = names.flatMap((name, column) => portHeading(name, column) ?? []);
  const [from, to] = [ports.find(({ side }) => side !== 'to'), ports.find(({ side }) => side === 'to')];
  return from && to && { from: from.column, to: to.column };
}

/** In NetBox and Nautobot a cable's termination is a port, and not a device. */
export function isTermination(name: string): boolean {
  const words = wordsOf(name);
  return words.includes('termination') && !words.some((word) => DEVICE.has(word) || SITE.has(word));
}

function nodeHeadings(names: string[]): Heading[] {
  return names.flatMap((name, column) => headingOf(name, column, isNodeWord) ?? []).slice(0, MOST_HEADINGS);
}

/** The best pair of columns for the ends, with their ports. */
export function findEnds(names: string[]): EndColumns | undefined {
  const headings = nodeHeadings(names);
  const rankOf = (heading: Heading): number => {
    if (isTermination(names[heading.column]) || namesPortOfDevice(heading, headings)) return 0;
    return !isDevice(heading) && heading.words.some((word) => SITE.has(word)) ? 1 : 2;
  };
  const ranks = new Map(headings.map((heading) => [heading, rankOf(heading)]));
  let best: { from: number; to: number; score: number } | undefined;
  for (const from of headings) {
    for (const to of headings) {
      const mirrored = from.words.join() === to.words.join();
      if (!canPair(from, to, mirrored)) continue;
      // Devices come before sites; then names that mirror each other; then those that both give a side.
      const rank = Math.min(ranks.get(from) ?? 0, ranks.get(to) ?? 0);
      const score = 4 * rank + 2 * Number(mirrored) + Number(from.side !== undefined);
      if (!best || score > best.score) best = { from: from.column, to: to.column, score };
    }
  }
  return best && withPorts(names, best.from, best.to);
}

/** From and to; or a device and its peer; or `Device` twice. */
function canPair(from: Heading, to: Heading, mirrored: boolean): boolean {
  if (from.side !== undefined) return from.side === 'from' && to.side === 'to';
  if (!isDevice(from)) return false;
  return to.side === undefined ? mirrored && from.column < to.column : to.side === 'to' && !to.lettered;
}

/** Beside `side_a_device`, `side_a_name` is the name of the port. */
function namesPortOfDevice(heading: Heading, headings: Heading[]): boolean {
  if (heading.side === undefined || heading.words.at(-1) !== 'name' || isDevice(heading)) return false;
  const device = heading.words.with(-1, 'device').join();
  return headings.some(({ side, words }) => side === heading.side && words.join().replace(/,name$/, '') === device);
}

/** The columns of the ports that go with two ends. */
export function withPorts(names: string[], from: number, to: number): EndColumns {
  const others = [...names.entries()].filter(([column]) => column !== from && column !== to);
  const ports = others.flatMap(([column, name]) => portHeading(name, column) ?? []);
  const headings = nodeHeadings(names);
  const terminations = headings.filter(
    (heading) =>
      heading.column !== from &&
      heading.column !== to &&
      !heading.words.includes('id') &&
      (isTermination(names[heading.column]) || namesPortOfDevice(heading, headings)),
  );
  const on = (side: Side): number | undefined => [...ports, ...terminations].find((each) => each.side === side)?.column;
  let [near, far] = [on('from'), on('to')];

  // A port without a side is the device's own in a table of peers, and two of them follow the order of the ends.
  const sideless = ports.filter(({ side }) => side === undefined).map(({ column }) => column);
  if (near === undefined && far === undefined && sideless.length === 2) [near, far] = sideless;
  else if (near !== undefined) far ??= sideless[0];
  else if (far !== undefined || endOf(names[from]) === undefined) near = sideless[0];
  const isReversed = endOf(names[from]) === 'to' && endOf(names[to]) !== 'to';
  return isReversed ? { from, to, fromPort: far, toPort: near } : { from, to, fromPort: near, toPort: far };
}
