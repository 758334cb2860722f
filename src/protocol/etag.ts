/** A proxy that compresses an answer may weaken its ETag, or add the encoding's name to it. */
const ENCODING = /[-;+:]{1,2}(?:gzip|br|deflate|zstd)$/i;

/** The cursor in an ETag, with or without its quotes. */
export function cursorOf(etag: string): string {
  return etag
    .trim()
    .replace(/^(?:W\/)?"(.*)"$/, '$1')
    .replace(ENCODING, '');
}
