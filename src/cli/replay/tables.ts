/** What the readers of requests and of points share. */
import { decodeText } from '../../formats/decode.js';
import { type Delimiter, type Row, sampleRows } from '../../formats/parsers/table/rows.js';
import type { Warnings } from '../../formats/problems.js';

/** The most that MAX_UPLOAD_BYTES may be. The service applies the real limit to a network. */
const LIMITS = { maxUploadBytes: 500 << 20, maxNodes: Infinity, maxLinks: Infinity, maxNesting: Infinity };
const DELIMITERS: Delimiter[] = ['\t', ';', ',', '|', ' '];
const SAMPLE_LENGTH = 1 << 14;

/** The fences of a pasted code block, and a spreadsheet's `sep=` line, go. Their lines still count. */
export function textOf(bytes: Uint8Array, warnings: Warnings): string {
  return decodeText(bytes, LIMITS, warnings)
    .replace(/\r\n?/g, '\n')
    .replace(/^```\w*[ \t]*$/gm, '')
    .replace(/^"?sep=."?\n/i, '\n');
}

/** The first rows under each delimiter, in order of preference. */
export function samplesOf(text: string): { delimiter: Delimiter; rows: Row[] }[] {
  return DELIMITERS.map((delimiter) => ({ delimiter, rows: sampleRows(text.slice(0, SAMPLE_LENGTH), delimiter) }));
}
