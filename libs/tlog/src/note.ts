// c2sp.org/signed-note.
import { isUtf8 } from 'node:buffer';
import { fromBase64, toBase64 } from './base64.ts';
import { TlogError } from './error.ts';
import { isKeyName, KEY_ID_BYTES, type Signer, type Verifier } from './keys.ts';

/** A verifier must accept 16 signatures, and a post-quantum one takes nearly 7 kB in base64. */
export const MAX_NOTE_BYTES = 128 * 1024;

function checkCharacters(text: string): void {
  if (/[^\n -\u{10ffff}]|\p{Surrogate}/u.test(text)) {
    throw new TlogError('the note holds a control character, or is not Unicode');
  }
}

export function signNote(text: string, signer: Signer): string {
  checkCharacters(text);
  if (!text.endsWith('\n')) throw new TlogError('the text of a note must end in a newline');
  const signature = Buffer.concat([signer.id, signer.sign(Buffer.from(text))]);
  return `${text}\n— ${signer.name} ${toBase64(signature)}\n`;
}

/** The text of a note that `verifier` has signed. Signatures by other keys are ignored. */
export function openNote(note: string | Uint8Array, verifier: Verifier): string {
  if (Buffer.byteLength(note) > MAX_NOTE_BYTES)
    throw new TlogError(`the note is over ${MAX_NOTE_BYTES} octets`);
  if (typeof note !== 'string' && !isUtf8(note)) throw new TlogError('the note is not UTF-8');
  const whole = typeof note === 'string' ? note : Buffer.from(note).toString();
  checkCharacters(whole);
  const split = whole.lastIndexOf('\n\n');
  if (split < 0 || !whole.endsWith('\n'))
    throw new TlogError('the note does not end in an empty line and signatures');
  const text = whole.slice(0, split + 1);

  const signatures = new Set<string>(whole.slice(split + 2, -1).split('\n'));
  const known = [...signatures]
    .map(parseSignature)
    .filter(({ name, id }) => name === verifier.name && id.equals(verifier.id));
  if (known.length === 0) throw new TlogError('the note is not signed by the expected key');
  if (!known.every(({ signature }) => verifier.verify(Buffer.from(text), signature))) {
    throw new TlogError('the signature of the note does not verify');
  }
  return text;
}

function parseSignature(line: string): { name: string; id: Buffer; signature: Buffer } {
  const [, name = '', encoded = ''] = /^— ([^ ]+) ([^ ]+)$/.exec(line) ?? [];
  const bytes = fromBase64(encoded);
  if (!isKeyName(name) || !bytes || bytes.length <= KEY_ID_BYTES) {
    throw new TlogError('the note has a malformed signature line');
  }
  return { name, id: bytes.subarray(0, KEY_ID_BYTES), signature: bytes.subarray(KEY_ID_BYTES) };
}
