/** The LSPs in FRR's `show isis database detail`, as text or as JSON, and the table of `show isis hostname`. */

import { Refusal } from '../../protocol/refusal.js';
import type { ParsedTopology } from '../parsed/topology.js';
import { at, type Fields, itemsAt } from '../parsers/json/records.js';
import { unreadable } from '../problems.js';
import { documentsIn, linesOfOneVrf, textOf } from './output.js';
import { BANDWIDTH, RESERVABLE, readTeLine } from './traffic-engineering.js';

/** A router may list a neighbour in each of these ways. The first that it uses counts. */
export const METRIC_STYLES = ['wide', 'narrow', 'ipv6'] as const;

export interface Neighbour {
  /** A system ID and a pseudonode number, which is `00` for a router: `0000.0000.0002.00`. */
  id: string;
  metric: number;
  style: (typeof METRIC_STYLES)[number];
  address?: string;
  remoteAddress?: string;
  attributes: Fields;
  place: number;
}

export interface Lsp {
  /** The system ID, or the first 14 characters of the hostname. */
  printedName: string;
  pseudonode: string;
  fragment: string;
  isLive: boolean;
  isOverloaded: boolean;
  hostname?: string;
  routerId?: string;
  neighbours: Neighbour[];
  prefixes: [prefix: string, metric: number][];
  place: number;
}

export const ISIS_COMMAND = `vtysh -c 'show isis hostname' -c 'show isis database detail'`;

const LSP_ID = /^(\S+)\.([\da-f]{2})-([\da-f]{2})$/i;
const LSP_HEADER = /^(\S+)\s+(?:\*\s+)?\d+\s+(0x[\da-f]+)\s+0x[\da-f]+\s+(\S+)\s+(\S+)$/i;
const NEIGHBOUR = /^(Extended|IS|MT) Reachability: (\S+) \(Metric: (\d+)\) ?(\S*)/;
const PREFIX = /^(?:Extended |MT )?IP(?:v6)? Reachability: (\S+) \(Metric: (\d+)\)/;
const ADDRESS = /^(Local|Remote) Interface IP(?:v6)? Address\(es\): (\S+)/;
const HOSTNAME_ROW = /^(?:[12*]\s+)+([\da-f]{4}\.[\da-f]{4}\.[\da-f]{4})\s+(\S+)$/i;

/** `levels` has the LSPs of each level of each area, and `hostnames` is by system ID. */
export function readLsps(text: string, parsed: ParsedTopology): { levels: Lsp[][]; hostnames: Map<string, string> } {
  const hostnames = new Map<string, string>();
  for (const [content] of linesOfOneVrf(text)) {
    const row = HOSTNAME_ROW.exec(content);
    if (row) hostnames.set(row[1].toLowerCase(), row[2]);
  }
  const documents = documentsIn(text, parsed.limits);
  return { levels: documents ? levelsInJson(documents, parsed) : levelsInText(text), hostnames };
}

/**
 * A purge has no lifetime left, and FRR prints in brackets how long it will still be kept. Sequence number 0 marks an
 * LSP that the router has only heard of, and has asked for.
 */
function lspOf([id = '', sequence, lifetime, flags = '']: (string | undefined)[], place: number): Lsp | undefined {
  const [, printedName, pseudonode, fragment] = LSP_ID.exec(id) ?? [];
  if (printedName === undefined) return undefined;
  const state = { isLive: Number(lifetime) > 0 && Number(sequence) !== 0, isOverloaded: flags.endsWith('/1') };
  return { printedName, pseudonode, fragment, ...state, neighbours: [], prefixes: [], place };
}

function levelsInText(text: string): Lsp[][] {
  const levels: Lsp[][] = [];
  let level: Lsp[] | undefined;
  let neighbour: Neighbour | undefined;
  let lastLine = 0;
  const cutShort = (): Refusal => unreadable(lastLine, 'the LSPs end without their count, so the output is cut short');
  for (const [content, line] of linesOfOneVrf(text)) {
    lastLine = line;
    const lsp = level?.at(-1);
    const header = level && LSP_HEADER.exec(content);
    const next = header && lspOf(header.slice(1), line);
    if (/^LSP ID\s+PduLen/.test(content)) {
      if (lsp) throw cutShort();
      level = [];
      levels.push(level);
    } else if (/^\d+ LSPs?$/.test(content)) level = undefined;
    else if (next) {
      level?.push(next);
      neighbour = undefined;
    } else if (lsp && /^[\w ]+ Reachability: /.test(content)) neighbour = readReachability(content, line, lsp);
    else if (lsp) readDetail(content, lsp, neighbour);
  }
  if (level?.length) throw cutShort();
  return levels;
}

/** Gives the neighbour that the next lines are about, if the line lists one. */
function readReachability(content: string, place: number, { neighbours, prefixes }: Lsp): Neighbour | undefined {
  const prefix = PREFIX.exec(content);
  if (prefix) prefixes.push([prefix[1], Number(prefix[2])]);
  const [, kind, id, metric, topology] = NEIGHBOUR.exec(content) ?? [];
  if (kind === undefined || (kind === 'MT' && topology !== 'ipv6-unicast')) return undefined;
  const style = kind === 'Extended' ? 'wide' : kind === 'IS' ? 'narrow' : 'ipv6';
  neighbours.push({ id: id.toLowerCase(), metric: Number(metric), style, attributes: {}, place });
  return neighbours.at(-1);
}

function readDetail(content: string, lsp: Lsp, neighbour: Neighbour | undefined): void {
  lsp.hostname ??= /^Hostname: (.+)/.exec(content)?.[1];
  lsp.routerId ??= /^TE Router ID: (\S+)/.exec(content)?.[1];
  if (!neighbour) return;
  const address = ADDRESS.exec(content);
  if (address) neighbour[address[1] === 'Local' ? 'address' : 'remoteAddress'] ??= address[2];
  else readTeLine(content, neighbour.attributes);
}

function levelsInJson(documents: unknown[], parsed: ParsedTopology): Lsp[][] {
  parsed.conventions.linkArray = 'lsps';
  const levels = documents.flatMap((root) => itemsAt(root, 'areas')).flatMap((area) => itemsAt(area, 'levels'));
  if (levels.some((level) => at(level, 'lsp|lsps.0') !== undefined && at(level, 'lsps.0.pduLen') === undefined)) {
    const cause = 'This version of FRR prints JSON that keeps only the last LSP or the last neighbour';
    throw new Refusal('unreadable-file', `${cause}. Send the text: ${ISIS_COMMAND}.`);
  }
  return levels.map((level) => itemsAt(level, 'lsps').map((record, place) => lspInJson(record, place, parsed)));
}

function lspInJson(record: unknown, place: number, parsed: ParsedTopology): Lsp {
  const textsAt = (...paths: string[]): (string | undefined)[] => paths.map((path) => textOf(at(record, path)));
  const [hostname, routerId] = textsAt('hostname', 'teRouterId');
  const lsp = lspOf(textsAt('lsp.id', 'seqNumber', 'holdtime', 'attPOl'), place);
  if (!lsp) throw parsed.refuse(place, 'expected an LSP with an id such as "r1.00-00"');
  const neighbourOf = (item: unknown, style: Neighbour['style']): Neighbour => {
    const [id, metric] = [textOf(at(item, 'id|isReach')), at(item, 'metric')];
    if (id === undefined || typeof metric !== 'number')
      throw parsed.refuse(place, 'a neighbour lacks its id or metric');
    const attributes = {
      [BANDWIDTH]: at(item, 'maxBandwithBytesSec'),
      [RESERVABLE]: at(item, 'maxResBandwithBytesSec'),
      'te-metric': at(item, 'teMetric'),
      delay: at(item, 'avgDelay.microSec'),
      'admin-group': at(item, 'admGroup'),
    };
    const address = textOf(at(item, 'localIfaceIp|localIfaceIpv6'));
    const remoteAddress = textOf(at(item, 'remoteIfaceIp|remoteIfaceIpv6'));
    return { id: id.toLowerCase(), metric, style, address, remoteAddress, attributes, place };
  };
  const inTopology = (name?: string): unknown[] =>
    itemsAt(record, 'extReach').filter((item) => at(item, 'mtName') === name);
  const neighbours = [
    ...inTopology().map((item) => neighbourOf(item, 'wide')),
    ...itemsAt(record, 'oldReachStyle').map((item) => neighbourOf(item, 'narrow')),
    ...inTopology('ipv6-unicast').map((item) => neighbourOf(item, 'ipv6')),
  ];
  const prefixes = ['oldIpReachStyle', 'extIpReach', 'ipv6Reach']
    .flatMap((list) => itemsAt(record, list))
    .map((item): [string, number] => [
      textOf(at(item, 'ipReach|prefix')) ?? '',
      Number(at(item, 'ipReachMetric|metric')),
    ]);
  return { ...lsp, hostname, routerId, neighbours, prefixes };
}
