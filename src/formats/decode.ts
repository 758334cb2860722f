import { constants, isUtf8 } from 'node:buffer';
import { gunzipSync } from 'node:zlib';
import { Refusal } from '../protocol/refusal.js';
import { overLimit, type Warnings } from './problems.js';
import type { ReadLimits } from './types.js';

const CONTAINERS: [signature: RegExp, what: string][] = [
  [/^504b0304/, 'a zip archive or a workbook. Unpack it, or save the sheet as CSV'],
  [/^d0cf11e0/, 'an Office document. Save the sheet as CSV'],
  [/^(425a683.314159|fd377a585a|28b52ffd|377abcaf)/, 'compressed, and not with gzip. Unpack it first'],
  [/^1f8b/, 'gzipped twice. Unpack it once'],
  [/^255044462d/, 'a PDF document. Send the data that it was made from'],
];

// biome-ignore lint/suspicious/noControlCharactersInRegex: output that was saved from a terminal holds these.
const TERMINAL_COLOUR = /\x1b\[[\d;]{0,20}[mK]/g;

/** The text in the bytes, however they are packed and encoded. */
export function decodeText(bytes: Uint8Array, limits: ReadLimits, warnings: Warnings): string {
  const capped = { ...limits, maxUploadBytes: Math.min(limits.maxUploadBytes, constants.MAX_STRING_LENGTH) };
  if (bytes.length > capped.maxUploadBytes) throw overLimit(capped, 'maxUploadBytes');
  const sent = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const plain = sent[0] === 0x1f && sent[1] === 0x8b ? gunzip(sent, capped) : sent;
  const signature = plain.toString('hex', 0, 8);
  const container = CONTAINERS.find(([pattern]) => pattern.test(signature));
  if (container) throw new Refusal('unreadable-file', `The file is ${container[1]}.`);
  return trimMarks(decode(plain, signature, warnings)).replace(TERMINAL_COLOUR, '');
}

function gunzip(bytes: Buffer, limits: ReadLimits): Buffer {
  try {
    return gunzipSync(bytes, { maxOutputLength: limits.maxUploadBytes });
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ERR_BUFFER_TOO_LARGE') throw overLimit(limits, 'maxUploadBytes', 'Unpacked, the file');
    throw new Refusal(
      'unreadable-file',
      `The gzip data is damaged or cut short (${message}). With curl, send it with -T FILE: -d @FILE drops bytes.`,
    );
  }
}

function decode(bytes: Buffer, signature: string, warnings: Warnings): string {
  if (/^(fffe0000|..000000..000000)/.test(signature)) return decodeUtf32(bytes, true);
  if (/^(0000feff|000000..000000..)/.test(signature)) return decodeUtf32(bytes, false);
  if (/^(fffe|..00..00)/.test(signature)) return decodeAs('utf-16le', bytes);
  if (/^(feff|00..00..)/.test(signature)) return decodeAs('utf-16be', bytes);
  if (isUtf8(bytes)) return bytes.toString('utf8');

  const declared = /^<\?xml[^>]*encoding=["'](?!utf)([\w-]+)/i.exec(bytes.toString('latin1', 0, 200))?.[1];
  if (declared) return decodeAs(declared, bytes);
  const utf8 = bytes.toString('utf8');
  if (isMostlyValid(utf8)) {
    warnings.note('The file is UTF-8 with some bytes that are not, which were read as Latin-1 (Windows-1252).');
    return bytes.toString('latin1').replace(/[\x80-\xff]+/g, (run) => {
      const piece = Buffer.from(run, 'latin1');
      return isUtf8(piece) ? piece.toString('utf8') : decodeAs('windows-1252', piece);
    });
  }
  warnings.note(
    'The file is not UTF-8, and was read as Latin-1 (Windows-1252). If names look wrong, save it as UTF-8.',
  );
  return decodeAs('windows-1252', bytes.subarray(signature.startsWith('efbbbf') ? 3 : 0));
}

/** Latin-1 text is almost never valid UTF-8 by chance, so a file with much that is has been edited in both. */
function isMostlyValid(utf8: string): boolean {
  let balance = 0;
  for (let at = 0; at < utf8.length; at++) {
    const code = utf8.charCodeAt(at);
    if (code > 0x7f) balance += code === 0xfffd ? -1 : 1;
  }
  return balance >= 0;
}

function decodeAs(encoding: string, bytes: Buffer): string {
  try {
    const decoder = new TextDecoder(encoding, { fatal: true });
    // Streaming avoids a shortcut in some Node releases that takes Windows-1252 for ISO 8859-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    throw new Refusal(
      'unreadable-file',
      `The file cannot be decoded as ${encoding}. Save it as UTF-8; with curl, send it with -T FILE.`,
    );
  }
}

function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  const utf16 = Buffer.alloc(bytes.length);
  let length = 0;
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const point = littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    if (point > 0x10ffff) throw new Refusal('unreadable-file', 'The file is not text. Save it as UTF-8.');
    length += utf16.write(String.fromCodePoint(point), length, 'utf16le');
  }
  return utf16.toString('utf16le', 0, length);
}

/** Drops byte-order marks at the start, and the end-of-file mark of DOS. */
function trimMarks(text: string): string {
  return text.slice(text.search(/[^\ufeff]|$/), text.endsWith('\x1a') ? -1 : undefined);
}
