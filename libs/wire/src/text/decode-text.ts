import { TextDecoder } from 'node:util';
import { asBuffer } from '../octets.ts';

/** Enough characters that binary data is not taken for UTF-16 by chance. */
const SAMPLE_OCTETS = 16;

const LINE_END = /\r{0,2}\n|\r/g;

/**
 * The text of a file as editors and shells save it: UTF-8, or UTF-16 in either byte order, with or without a
 * byte-order mark. Every line end becomes "\n". Octets of another encoding become U+FFFD, which is harmless
 * in a comment and should be refused anywhere else.
 */
export function decodeText(bytes: Uint8Array): string {
  return new TextDecoder(detectEncoding(bytes)).decode(bytes).replace(LINE_END, '\n');
}

/**
 * The same for a file that comes in chunks: gives the lines that each completes. A line that outgrows `longest`
 * is given unfinished, for the caller to refuse.
 */
export async function* decodeLines(
  chunks: AsyncIterable<Uint8Array>,
  longest: number,
): AsyncGenerator<string[]> {
  let decoder: TextDecoder | undefined;
  let rest = '';
  for await (const chunk of chunks) {
    decoder ??= new TextDecoder(detectEncoding(chunk));
    const text = rest + decoder.decode(chunk, { stream: true });
    // The next chunk may go on with the same line end.
    const undecided = /\r{0,2}$/.exec(text.slice(-2))?.[0] ?? '';
    const lines = text.slice(0, text.length - undecided.length).split(LINE_END);
    const last = lines.at(-1) ?? '';
    rest = (last.length > longest ? '' : (lines.pop() ?? '')) + undecided;
    yield lines;
  }
  yield (rest + (decoder?.decode() ?? '')).split(LINE_END);
}

function detectEncoding(bytes: Uint8Array): string {
  const sample = asBuffer(bytes).toString('latin1', 0, SAMPLE_OCTETS);
  if (/^\xff\xfe|^(?:[\t-~]\0)+$/.test(sample)) return 'utf-16le';
  if (/^\xfe\xff|^(?:\0[\t-~])+$/.test(sample)) return 'utf-16be';
  return 'utf-8';
}
