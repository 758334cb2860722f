/** Almost any text can be split into columns. A table whose header does not name its ends must show that it is links. */

import { quote, type Refusal } from '../../../protocol/refusal.js';
import { linkRole } from '../../parsed/names.js';
import { looksNumeric } from '../../parsed/numbers.js';
import { unreadable } from '../../problems.js';
import { headingOf } from './columns.js';
import type { Layout } from './header.js';
import { type Overlap, overlapOf } from './overlap.js';
import { isPortName } from './ports.js';
import type { Row } from './rows.js';

/** What programs, settings and markup are made of, and names are not. */
const SYNTAX = [
  /^[^\p{L}\p{N}\p{So}]+$/u,
  /[^:]:$|: |[;,{]$|=[^=]|=$(?<!\w{8}==?)|<\/|\w\(.*\)$|^(--?[a-z]|[$!*]|\.?\.?\/)/i,
  /^[^(]*\)|\([^)]*$|^[^[]*\]|\[[^\]]*$|^["'][^"']*$/,
  /^\[?(\d{4}[-/]\d\d[-/]\d\d|\d\d?\/\d\d?\/\d{2,4}$|\d\d?:\d\d:\d\d([.,]\d+)?\]?( |$))/,
  /(\S+\s+){6}\S|(\S+\s+){2}\S*\p{Ll}{3}[.?!]$/u,
];
/** A fraction, a version or an address. */
const DOTTED = /^-?\d+([.,]\d+)+$/;
const SHORT_NAME = /^[^/*!?[\]]{1,24}$/;
/** A network may have a few islands. A list of things and their categories falls into many. */
const MOSTLY_CONNECTED = 0.8;
const MOST_COLUMNS_TRIED = 20;
const UNCONNECTED = 'no name is in both columns, and the rows do not join into one network';

/** A table's first rows under the header. */
export interface Sample {
  layout: Layout;
  rows: Row[];
  /** Its separator is white space, which splits any text. */
  spaced: boolean;
}

function share({ rows }: Sample, test: (cells: string[]) => boolean): number {
  return rows.filter(({ cells }) => test(cells)).length / rows.length;
}

const shareOf = (sample: Sample, column: number, test: (cell: string) => boolean): number =>
  share(sample, (cells) => test(cells[column] ?? ''));

const isTime = (cell: string): boolean => /^\d{4}-\d\d-\d\d|\d\d?:\d\d ?[ap]m$/i.test(cell);
const isSyntax = (cell = ''): boolean => SYNTAX.some((pattern) => pattern.test(cell.slice(0, 200)));

/** `r1` and `r2`: one name with different numbers in it. */
function areSiblings(one = '', other = ''): boolean {
  const stem = one.replace(/\d+/g, '0');
  return stem !== one.replace(/\d/g, '') && /\p{L}/u.test(stem) && !isTime(one) && stem === other.replace(/\d+/g, '0');
}

/** Numbers, fractions and addresses, ports, and words in capitals or in small letters. Any other name has no one kind. */
function kindOf(cell = ''): string | undefined {
  if (DOTTED.test(cell)) return 'dotted';
  if (/^\d+[a-z]{0,2}$/i.test(cell)) return 'number';
  if (/^[a-z]{3}/i.test(cell) && isPortName(cell)) return 'port';
  if (/^\p{Lu}{2,}$/u.test(cell)) return 'capitals';
  return /^\p{Ll}{2,}$/u.test(cell) ? 'small' : undefined;
}

/** Whether the rows pair one kind of thing with another, as a name with its count, or a device with its port. */
function pairsUnlikeThings(sample: Sample): boolean {
  const { from, to } = sample.layout;
  const areUnlike = (cells: string[]): boolean => {
    const kinds = [kindOf(cells[from]), kindOf(cells[to])];
    const isValue = kinds[1] === 'port' || kinds.some((kind) => kind === 'dotted' || kind === 'number');
    return kinds[0] !== kinds[1] && (isValue || !kinds.includes(undefined));
  };
  const isNumber = (cell: string): boolean => kindOf(cell) === 'number';
  const hasNumbersAsValues = shareOf(sample, from, isNumber) === 0 && shareOf(sample, to, isNumber) > 0;
  return hasNumbersAsValues || share(sample, areUnlike) > 0.3;
}

/** Whether a header that names both ends settles the matter. A sentence can hold "from" and "to" as well. */
export function isPlainHeader(sample: Sample): boolean {
  const { header, titles, width, from, to } = sample.layout;
  if (titles.length > 3 || [from, to].some((column) => /[.?!]$/.test(header?.cells[column] ?? ''))) return false;
  if (!sample.spaced) return true;
  return share(sample, (cells) => cells.length === width) >= 0.5 && wordyColumns(sample) <= (from + to === 1 ? 3 : 1);
}

/** How many columns have neither a heading that we know nor numbers. */
function wordyColumns(sample: Sample): number {
  const { header, from, to, fromPort, toPort } = sample.layout;
  const isKnown = (cell: string, column: number): boolean =>
    [from, to, fromPort, toPort].includes(column) ||
    (linkRole(cell.slice(0, 200)) ?? 'type') !== 'type' ||
    shareOf(sample, column, looksNumeric) >= 0.5;
  return header?.cells.filter((cell, column) => !isKnown(cell, column)).length ?? 0;
}

/** Why the rows are not taken for links, or undefined if they are. */
export function doubtAbout(sample: Sample, overlap: Overlap): string | undefined {
  const { titles, width, from, to, fromPort, joined } = sample.layout;
  const isWhole = (cells: string[]): boolean =>
    Boolean(cells[from] && cells[to]) && (!sample.spaced || cells.length === width);
  if (share(sample, isWhole) < 0.5) return 'its lines do not have the same columns';

  if (share(sample, (cells) => areSiblings(cells[from], cells[to])) === 1) return undefined;

  // In a network, many nodes are at the start of one link and at the end of another.
  const isWoven = overlap.crossing >= 0.5 && overlap.links > titles.length;
  const odd = share(sample, (cells) => isSyntax(cells[from]) || isSyntax(cells[to]));
  if (odd > (isWoven ? 0.95 : 0.2) && !(overlap.crossing > 0.7 && overlap.links > 2 + titles.length)) {
    const example = sample.rows.flatMap(({ cells }) => [cells[from], cells[to]]).find(isSyntax);
    return `${quote(example ?? '')} does not look like the name of a node`;
  }
  if (joined || (fromPort !== undefined && shareOf(sample, fromPort, isPortName) > 0.5)) return undefined;
  if (sample.spaced && wordyColumns(sample) > 3) return 'its lines look like sentences';
  if (isWoven && (wordyColumns(sample) < 2 || overlap.links > 4)) return undefined;

  const isWeighted = hasWeights(sample);
  if (titles.length > overlap.links + (isWeighted ? 1 : 0)) return 'most of its lines are not links';
  const isCrossed = overlap.crossing >= 0.1 && (isWeighted || width === to + 1 || !sample.spaced);
  return isCrossed && !pairsUnlikeThings(sample) ? undefined : doubtAboutSides(sample, overlap, isWeighted);
}

function hasWeights(sample: Sample): boolean {
  const { header, to, fromPort } = sample.layout;
  if (header) return header.cells.some((cell) => ['cost', 'capacity'].includes(linkRole(cell.slice(0, 200)) ?? ''));
  return fromPort === undefined && shareOf(sample, to + 1, looksNumeric) >= 0.5;
}

/** Stars and two-sided networks have no name in both columns. Neither has a table of anything else. */
function doubtAboutSides(sample: Sample, { links, connected }: Overlap, isWeighted: boolean): string | undefined {
  const { header, width, from, to } = sample.layout;
  const areAll = (test: (cell: string) => boolean): boolean =>
    [from, to].every((column) => shareOf(sample, column, test) === 1);
  // A hub may be named unlike its spokes, and switches may have numbered hosts.
  const hubs = new Set(sample.rows.map(({ cells }) => cells[from])).size;
  const hasNumbers = [from, to].some((column) => shareOf(sample, column, (cell) => /^\d+$/.test(cell)) === 1);
  const hasSpokes = (hubs === 1 || hasNumbers) && 2 * hubs <= links && connected >= MOSTLY_CONNECTED;
  if (pairsUnlikeThings(sample) && !hasSpokes)
    return 'the two columns that would be the ends name different kinds of thing';

  // Numbers may be aligned to the right, but names are indented only in programs and configurations.
  const indented = sample.rows.filter(({ cells, isIndented }) => isIndented && /^\D+$/.test(cells[from] ?? '')).length;
  if (indented > 0 && indented < sample.rows.length) return 'some of its lines are indented under others';

  const areNumbered = areAll((cell) => /^\S$|^\p{L}?\d+$/u.test(cell));
  const hasOtherColumns = !isWeighted && width > (header ? 2 : to + 1);
  if (hasOtherColumns && (header || !areAll((cell) => /^\S$|\d/u.test(cell))))
    return 'no name is in both of the columns that would be the ends';
  if (links === 0 || areNumbered || (links > 1 && connected >= MOSTLY_CONNECTED)) return undefined;
  const arePhrases =
    sample.spaced && share(sample, (cells) => /^\p{L}+ \p{Ll}{2,}[.!?]?$/u.test(cells.join(' '))) > 0.5;
  const isBrief = isWeighted ? links <= 4 : links <= 2 && areAll((cell) => SHORT_NAME.test(cell));
  return isBrief && !arePhrases ? undefined : UNCONNECTED;
}

/** A traffic matrix names nodes too. But it lists every pair both ways, with amounts that differ and are no cost. */
export function looksLikeDemands({ layout, rows }: Sample): boolean {
  const { header, from, to, fromPort, toPort } = layout;
  const roles = header?.cells.map((cell) => linkRole(cell.slice(0, 200))) ?? [];
  if (!header || (fromPort ?? toPort) !== undefined || roles.includes('cost')) return false;
  if (!roles.includes('capacity') && header.cells.some((cell) => /^demands?(\b|_)/i.test(cell))) return true;
  const byPair = new Map(rows.map(({ cells }) => [`${cells[from]}\n${cells[to]}`, cells]));
  const names = new Set(rows.flatMap(({ cells }) => [cells[from], cells[to]])).size;
  if (names < 3 || byPair.size < names * (names - 1)) return false;
  const differsByDirection = (column: number, cells: string[]): boolean =>
    looksNumeric(cells[column] ?? '') && cells[column] !== byPair.get(`${cells[to]}\n${cells[from]}`)?.[column];
  return roles.some(
    (role, column) =>
      ![from, to].includes(column) &&
      role !== 'id' &&
      header.cells[column] !== '' &&
      2 * rows.filter(({ cells }) => differsByDirection(column, cells)).length > rows.length,
  );
}

/** Two columns whose names make one connected network, if the table has them. */
function findLikelyEnds({ layout, rows }: Sample): [from: number, to: number] | undefined {
  const columns = Array.from({ length: Math.min(layout.width, MOST_COLUMNS_TRIED) }, (_, column) =>
    rows.map(({ cells }) => cells[column] ?? ''),
  );
  const named = [...columns.keys()].filter((column) => columns[column].every((cell) => cell && !isSyntax(cell)));
  for (const from of named) {
    for (const to of named.filter((column) => column > from)) {
      const { links, crossing, connected } = overlapOf(columns[from], columns[to]);
      if (links === rows.length && links > 2 && crossing >= 0.5 && connected === 1) return [from, to];
    }
  }
  return undefined;
}

/** Advises `?from=` and `?to=` only where they would give a network. */
export function notLinks(sample: Sample, doubt: string): Refusal {
  const { layout, rows } = sample;
  const keys = rows.filter(({ cells }) => /^(- |---|[\w"'.-]+:( |$))/.test(cells.slice(0, 2).join(' ')));
  const what =
    2 * keys.length > rows.length
      ? 'this looks like YAML of no known topology format'
      : 'this is in no format that is known';
  const areAlike = ({ [layout.from]: from, [layout.to]: to }: string[]): boolean => kindOf(from) === (kindOf(to) ?? '');
  const isSeparateLinks = doubt === UNCONNECTED && share(sample, areAlike) === 1;
  const ends = findLikelyEnds(sample) ?? (isSeparateLinks ? [layout.from, layout.to] : undefined);
  const advice = ends
    ? `If each row is a link between ${ends.map((column) => quote(headingOf(layout, column))).join(' and ')}, say so with ?from=${ends[0] + 1}&to=${ends[1] + 1}`
    : 'Send a table with the two ends of each link in columns headed "from" and "to"';
  return unreadable(rows[0].line, `${what}, and is not a list of links: ${doubt}. ${advice}`);
}
