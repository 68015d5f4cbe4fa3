import { asBuffer } from '../octets.ts';

/** Enough characters that binary data is not taken for UTF-16 by chance. */
const SAMPLE_OCTETS = 16;

/**
 * The text of a file as editors and shells save it: UTF-8, or UTF-16 in either byte order, with or without a
 * byte-order mark. Every line end becomes "\n". Octets of another encoding become U+FFFD, which is harmless
 * in a comment and should be refused anywhere else.
 */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(detectEncoding(bytes)).decode(bytes).replace(/\r{1,2}\n|\r/g, '\n');
}

function detectEncoding(bytes: Uint8Array): string {
  const sample = asBuffer(bytes).toString('latin1', 0, SAMPLE_OCTETS);
  if (/^\xff\xfe|^(?:[\t-~]\0)+$/.test(sample)) return 'utf-16le';
  if (/^\xfe\xff|^(?:\0[\t-~])+$/.test(sample)) return 'utf-16be';
  return 'utf-8';
}
