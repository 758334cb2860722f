import { Refusal } from '../protocol/refusal.js';
import type { TopologyFormat } from '../protocol/topologies.js';
import { decodeText } from './decode.js';
import { looksLikeJson, type Syntax, syntaxOf } from './detect.js';
import { countLineEnds } from './lines.js';
import { finish } from './parsed/finish.js';
import { ParsedTopology } from './parsed/topology.js';
import { parseDimacs } from './parsers/dimacs.js';
import { parseDot } from './parsers/dot.js';
import { parseGml } from './parsers/gml.js';
import { parseGraphml } from './parsers/graphml.js';
import { parseOnos, parseRyu } from './parsers/json/controllers.js';
import { type Dialect, dialectOf, parseJson } from './parsers/json/dialect.js';
import { parseIetfNetwork } from './parsers/json/ietf-network.js';
import { parseNetJson, parseNodeLink } from './parsers/json/node-link.js';
import { readOwnForm } from './parsers/json/own.js';
import { parseStp } from './parsers/stp.js';
import { parseTable } from './parsers/table/table.js';
import { unreadable, Warnings } from './problems.js';
import type { Reading, ReadLimits, ReadOptions } from './types.js';

export type { Reading, ReadLimits, ReadOptions } from './types.js';

const TEXT_PARSERS: Record<Syntax, (text: string, parsed: ParsedTopology) => void> = {
  gml: parseGml,
  graphml: parseGraphml,
  stp: parseStp,
  dimacs: parseDimacs,
  dot: parseDot,
};

const JSON_PARSERS: Record<Exclude<Dialect, 'json'>, (root: unknown, parsed: ParsedTopology) => void> = {
  nodelink: parseNodeLink,
  netjson: parseNetJson,
  'ietf-network': parseIetfNetwork,
  onos: parseOnos,
  ryu: parseRyu,
};

const isDialect = (format: TopologyFormat): format is Dialect => format === 'json' || format in JSON_PARSERS;
const isSyntax = (format: TopologyFormat): format is Syntax => format in TEXT_PARSERS;

/** Reads an upload in any format, or throws a `Refusal` that says where and why not. */
export function readTopology(bytes: Uint8Array, options: ReadOptions, limits: ReadLimits): Reading {
  const warnings = new Warnings();
  const text = decodeText(bytes, limits, warnings);
  if (!/\S/.test(text)) {
    throw new Refusal('malformed-request', 'The body is empty. Send a topology as JSON, or a file with curl -T FILE.');
  }
  const parsed = new ParsedTopology(options, limits, warnings, text.length);
  const isJson = options.format === undefined ? looksLikeJson(text) : isDialect(options.format);
  return isJson ? readJson(text, parsed) : readText(text.replace(/\r\n?/g, '\n'), parsed);
}

function readJson(text: string, parsed: ParsedTopology): Reading {
  const { options, limits, warnings } = parsed;
  const root = parseJson(text, limits.maxNesting);
  const format = options.format !== undefined && isDialect(options.format) ? options.format : dialectOf(root);
  if (format === 'json') {
    return { document: readOwnForm(root, options, limits), format, weightSource: 'weight', warnings: warnings.list() };
  }
  JSON_PARSERS[format](root, parsed);
  return conclude(parsed, format);
}

function readText(text: string, parsed: ParsedTopology): Reading {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are what tells binary data from text.
  const binary = text.search(/[\0-\x08\x0e-\x19\x1c-\x1f]/);
  if (binary >= 0) {
    throw unreadable(
      1 + countLineEnds(text, 0, binary),
      'this is binary data, not text. Send one plain or gzipped file',
    );
  }
  const format = parsed.options.format ?? syntaxOf(text);
  try {
    if (format === undefined || !isSyntax(format)) return conclude(parsed, parseTable(text, parsed));
    TEXT_PARSERS[format](text, parsed);
  } catch (error) {
    if (!(error instanceof Refusal) || error.code === 'limit-exceeded' || text.includes('\n')) throw error;
    const hint = 'The file has no line ends: curl -d @FILE strips them, so send it with curl -T FILE.';
    throw new Refusal(error.code, `${error.message} ${hint}`, error.extras);
  }
  return conclude(parsed, format);
}

function conclude(parsed: ParsedTopology, format: TopologyFormat): Reading {
  return { ...finish(parsed), format, warnings: parsed.warnings.list() };
}
