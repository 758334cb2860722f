import { Refusal } from '../protocol/refusal.js';
import type { TopologyFormat } from '../protocol/uploads.js';
import { decodeText } from './decode.js';
import { looksLikeJson, looksLikeYaml, protocolOf, type Syntax, syntaxOf } from './detect.js';
import { foreignDocument, refuseForeignText } from './foreign.js';
import { countLineEnds } from './lines.js';
import { finish } from './parsed/finish.js';
import { ParsedTopology } from './parsed/topology.js';
import { parseDimacs } from './parsers/dimacs.js';
import { parseDot } from './parsers/dot.js';
import { parseGml } from './parsers/gml.js';
import { parseGraphml } from './parsers/graphml.js';
import { type Dialect, dialectOf, parseJson } from './parsers/json/dialect.js';
import { parseIetfNetwork } from './parsers/json/ietf-network.js';
import { parseLayout } from './parsers/json/layout-reader.js';
import { LAYOUTS } from './parsers/json/layouts.js';
import { endKeys, parseNetJson, parseNodeLink } from './parsers/json/node-link.js';
import { ownSources, readOwnForm } from './parsers/json/own.js';
import { at } from './parsers/json/records.js';
import { parseRepetita } from './parsers/repetita.js';
import { parseSndlib } from './parsers/sndlib.js';
import { parseStp } from './parsers/stp.js';
import { parseTable } from './parsers/table/table.js';
import { parseYaml } from './parsers/yaml.js';
import { unreadable, Warnings } from './problems.js';
import { parseIsis } from './routing/isis.js';
import { parseOspf } from './routing/ospf.js';
import { parseTeDatabase } from './routing/te-database.js';
import type { Reading, ReadLimits, ReadOptions } from './types.js';

export type { Reading, ReadLimits, ReadOptions } from './types.js';

const TEXT_PARSERS: Record<Syntax, (text: string, parsed: ParsedTopology) => void> = {
  gml: parseGml,
  graphml: parseGraphml,
  stp: parseStp,
  dimacs: parseDimacs,
  dot: parseDot,
  sndlib: parseSndlib,
  repetita: parseRepetita,
  isis: parseIsis,
  ospf: parseOspf,
};

const DOCUMENT_PARSERS: Partial<Record<Dialect, (root: unknown, parsed: ParsedTopology) => void>> = {
  nodelink: parseNodeLink,
  netjson: parseNetJson,
  'ietf-network': parseIetfNetwork,
  frr: parseTeDatabase,
};
for (const { format } of LAYOUTS) DOCUMENT_PARSERS[format] = (root, parsed): void => parseLayout(format, root, parsed);

const isDialect = (format: TopologyFormat): format is Dialect => format === 'json' || format in DOCUMENT_PARSERS;
const isSyntax = (format: TopologyFormat): format is Syntax => format in TEXT_PARSERS;

/** Reads an upload in any format, or throws a `Refusal` that says where and why not. */
export function readTopology(bytes: Uint8Array, options: ReadOptions, limits: ReadLimits): Reading {
  const warnings = new Warnings();
  const text = decodeText(bytes, limits, warnings);
  if (!/\S/.test(text)) {
    throw new Refusal('malformed-request', 'The body is empty. Send a topology as JSON, or a file with curl -T FILE.');
  }
  const parsed = new ParsedTopology(options, limits, warnings, text.length);
  const format = options.format ?? protocolOf(text);
  if (format !== undefined && !isDialect(format)) return readText(withLineFeeds(text), format, parsed);
  if (format === 'json' || looksLikeJson(text)) return readJson(text, format, parsed);
  const lines = withLineFeeds(text);
  if (looksLikeYaml(lines)) return readYaml(lines, format, parsed);
  if (format === 'containerlab' || format === 'cml') return readYaml(lines, format, parsed);
  return format === undefined ? readText(lines, format, parsed) : readJson(text, format, parsed);
}

const withLineFeeds = (text: string): string => text.replace(/\r\n?/g, '\n');

function readJson(text: string, named: Dialect | undefined, parsed: ParsedTopology): Reading {
  const { options, limits, warnings } = parsed;
  const root = parseJson(text, limits.maxNesting);
  const format = named ?? dialectOf(root, options);
  if (format === undefined) throw foreignDocument(root, 'JSON');
  if (format !== 'json') return readDocument(root, format, parsed);
  const document = readOwnForm(root, options, limits);
  return { document, format, weightSource: 'weight', sources: ownSources(document), warnings: warnings.list() };
}

function readYaml(text: string, named: Dialect | undefined, parsed: ParsedTopology): Reading {
  const root = parseYaml(text, parsed.limits);
  const found = named ?? dialectOf(root, parsed.options);
  // Our own form is JSON alone. In YAML, links with from and to are read as any other tool's are.
  const format = found === 'json' && endKeys(at(root, 'links.0')) ? 'nodelink' : found;
  if (format === undefined || format === 'json') throw foreignDocument(root, 'YAML');
  return readDocument(root, format, parsed);
}

function readDocument(root: unknown, format: Dialect, parsed: ParsedTopology): Reading {
  DOCUMENT_PARSERS[format]?.(root, parsed);
  return conclude(parsed, format);
}

function readText(text: string, named: TopologyFormat | undefined, parsed: ParsedTopology): Reading {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are what tells binary data from text.
  const binary = text.search(/[\0-\x08\x0e-\x19\x1c-\x1f]/);
  if (binary >= 0) {
    throw unreadable(
      1 + countLineEnds(text, 0, binary),
      'this is binary data, not text. Send one plain or gzipped file',
    );
  }
  parsed.linkAttributes.spellsOutNull = true;
  const format = named ?? syntaxOf(text);
  if (format === undefined) refuseForeignText(text);
  try {
    if (format === undefined || !isSyntax(format)) return conclude(parsed, parseTable(text, parsed));
    TEXT_PARSERS[format](text, parsed);
  } catch (error) {
    if (!(error instanceof Refusal) || error.code === 'limit-exceeded' || text.includes('\n') || looksLikeJson(text))
      throw error;
    const hint = 'The file has no line ends: curl -d @FILE strips them, so send it with curl -T FILE.';
    throw new Refusal(error.code, `${error.message} ${hint}`, error.extras);
  }
  return conclude(parsed, format);
}

function conclude(parsed: ParsedTopology, format: TopologyFormat): Reading {
  const { document, sources } = finish(parsed);
  return { document, format, weightSource: sources.weight, sources, warnings: parsed.warnings.list() };
}
