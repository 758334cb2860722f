/** Almost any text can be split into columns. A table whose header does not name its ends must show that it is links. */

import { quote, type Refusal } from '../../../protocol/refusal.js';
import { linkRole } from '../../parsed/names.js';
import { looksNumeric } from '../../parsed/numbers.js';
import { vocabulary } from '../../parsed/words.js';
import { unreadable } from '../../problems.js';
import type { Layout } from './header.js';
import { isPortName } from './ports.js';
import type { Row } from './rows.js';

/** How the names in the two columns meet. */
export interface Overlap {
  links: number;
  /** Of the names in the column with fewer, the share that the other column has too. */
  crossing: number;
  /** Whether any name has two links. */
  repeats: boolean;
}

/** What programs, settings and markup are made of, and names are not. */
const SYNTAX = [
  /^[^\p{L}\p{N}\p{So}]+$/u,
  /[^:]:$|: |[;,{]$|=[^=]|=$(?<!\w{8}==?)|<\/|\w\(.*\)$|^(--?[a-z]|[$!*]|\.?\.?\/)/i,
  /^[^(]*\)|\([^)]*$|^[^[]*\]|\[[^\]]*$|^["'][^"']*$/,
  /^\[?(\d{4}[-/]\d\d[-/]\d\d|\d\d?\/\d\d?\/\d{2,4}$|\d\d?:\d\d:\d\d([.,]\d+)?\]?( |$))/,
  /(\S+\s+){6}\S|(\S+\s+){2}\S*\p{Ll}{3}[.?!]$/u,
];
const KEYWORDS = vocabulary(`import from export package using use require include module return def class let var const
  set unset echo print cd alias pip npm git sudo make mov push pop call jmp nameserver search option options hostname
  interface ip no description allow deny listen bind mtu speed FROM RUN COPY CMD ENV WORKDIR EXPOSE GET POST PUT TRACE
  DEBUG INFO NOTICE WARN WARNING ERROR FATAL HostName`);
/** In capitals, NO is Norway. */
const SWITCH = /^([Yy]es|[Nn]o|[Tt]rue|[Ff]alse|TRUE|FALSE|on|off|none|null|enabled|disabled|auto|default)$/;
/** A fraction, a version or an address. */
const DOTTED = /^-?\d+([.,]\d+)+$/;
const SHORT_NAME = /^[^/*!?[\]]{1,24}$/;

/** A table's first rows under the header. */
export interface Sample {
  layout: Layout;
  rows: Row[];
  /** Its separator is white space, which splits any text. */
  spaced: boolean;
}

export function overlapOf<Name>(from: Name[], to: Name[]): Overlap {
  const [starts, ends] = [new Map<Name, Name>(), new Map<Name, Name>()];
  let [links, shared, repeats] = [0, 0, false];
  from.forEach((start, link) => {
    const end = to[link];
    if (start === end) return;
    links++;
    repeats ||= (starts.get(start) ?? end) !== end || (ends.get(end) ?? start) !== start;
    starts.set(start, end);
    ends.set(end, start);
  });
  for (const name of starts.keys()) if (ends.has(name)) shared++;
  return { links, crossing: shared / Math.max(1, Math.min(starts.size, ends.size)), repeats: repeats || shared > 0 };
}

function share({ rows }: Sample, test: (cells: string[]) => boolean): number {
  return rows.filter(({ cells }) => test(cells)).length / rows.length;
}

const shareOf = (sample: Sample, column: number, test: (cell: string) => boolean): number =>
  share(sample, (cells) => test(cells[column] ?? ''));

const isWholeNumber = (cell: string): boolean => /^\d+$/.test(cell);
const isTime = (cell: string): boolean => /^\d{4}-\d\d-\d\d|\d\d?:\d\d ?[ap]m$/i.test(cell);
const isSyntax = (cell = ''): boolean => SYNTAX.some((pattern) => pattern.test(cell.slice(0, 200)));

/** `r1` and `r2`: one name with different numbers in it. */
function areSiblings(one = '', other = ''): boolean {
  const stem = one.replace(/\d+/g, '0');
  return stem !== one.replace(/\d/g, '') && /\p{L}/u.test(stem) && !isTime(one) && stem === other.replace(/\d+/g, '0');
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
    linkRole(cell.slice(0, 200)) !== undefined ||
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
  if (overlap.crossing >= 0.1 && (isWeighted || width === to + 1 || !sample.spaced) && !areSettings(sample))
    return undefined;
  return doubtAboutSides(sample, overlap, isWeighted);
}

function hasWeights(sample: Sample): boolean {
  const { header, to, fromPort } = sample.layout;
  if (header) return header.cells.some((cell) => ['cost', 'capacity'].includes(linkRole(cell.slice(0, 200)) ?? ''));
  return fromPort === undefined && shareOf(sample, to + 1, looksNumeric) >= 0.5;
}

/** Stars, two-sided networks and separate links have no name in both columns. Neither has a table of anything else. */
function doubtAboutSides(sample: Sample, { links, repeats }: Overlap, isWeighted: boolean): string | undefined {
  const { header, width, from, to } = sample.layout;
  if (areSettings(sample)) return 'its lines look like names with values';
  const isNumbered = [from, to].every((column) => shareOf(sample, column, (cell) => /^\S$|\d/u.test(cell)) === 1);
  const hasOtherColumns = !isWeighted && width > (header ? 2 : to + 1);
  if (hasOtherColumns && (header || !isNumbered)) return 'no name is in both of the columns that would be the ends';
  if (repeats || links === 0 || (isNumbered && shareOf(sample, from, (cell) => DOTTED.test(cell)) * links <= 2))
    return undefined;
  const arePhrases =
    sample.spaced && share(sample, (cells) => /^\p{L}+ \p{Ll}{2,}[.!?]?$/u.test(cells.join(' '))) > 0.5;
  const areShort = [from, to].every((column) => shareOf(sample, column, (cell) => SHORT_NAME.test(cell)) === 1);
  return arePhrases || !(areShort || isWeighted) || links > (isWeighted ? 4 : 2)
    ? 'no two of its lines share a name'
    : undefined;
}

function areSettings(sample: Sample): boolean {
  const { from, to } = sample.layout;
  if (sample.spaced && shareOf(sample, from, (cell) => KEYWORDS.has(cell)) > 0.3) return true;
  const isLongPortName = (cell: string): boolean => /^[a-z]{3}/i.test(cell) && isPortName(cell);
  if (shareOf(sample, to, isLongPortName) > 0.5 && shareOf(sample, from, isPortName) === 0) return true;
  const keys = new Set(sample.rows.map(({ cells }) => cells[from]));
  // A hub with numbered spokes.
  if (2 * keys.size <= sample.rows.length && shareOf(sample, to, isWholeNumber) === 1) return false;
  const isSetting = ({ [from]: key = '', [to]: value = '' }: string[]): boolean =>
    SWITCH.test(value) ||
    DOTTED.test(key) !== DOTTED.test(value) ||
    (/^\d+[a-z]{0,2}$/i.test(value) && /^\D{2,}$/.test(key));
  return share(sample, isSetting) > 0.3;
}

export function notLinks({ rows }: Sample, doubt: string): Refusal {
  const keys = rows.filter(({ cells }) => /^(- |---|[\w"'.-]+:( |$))/.test(cells.slice(0, 2).join(' ')));
  const what =
    2 * keys.length > rows.length
      ? 'this looks like YAML of no known topology format'
      : 'this is in no format that is known';
  return unreadable(
    rows[0].line,
    `${what}, and is not a list of links: ${doubt}. If it is one, add the header "from,to", or name its ends with ?from= and ?to=`,
  );
}
