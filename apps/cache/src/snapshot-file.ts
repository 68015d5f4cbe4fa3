/**
 * The snapshot's format: MAGIC, a 32-bit version, frames, and the SHA-256 of all before it. A frame is a 32-bit
 * length and that many octets. The first holds the label, in JSON, and each other a `StoreRequest`.
 *
 * The hottest items come first, so that writing can stop at any point. They are read last, and so are the last
 * that the shard evicts.
 */

import { cacheV1 } from '@zonecut/contracts';
import { createHash } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { z } from 'zod';

const MAGIC = Buffer.from('zonecut cache\n');
const FORMAT_VERSION = 1;
const WORD_OCTETS = 4;
const HEAD_OCTETS = MAGIC.length + WORD_OCTETS;
const DIGEST_OCTETS = 32;

/** A frame ends once it has this much. Making or storing one holds the event loop for a few milliseconds. */
const FRAME_OCTETS = 32 * 1024;

/** Hashed in about a millisecond. */
const CHUNK_OCTETS = 1024 * 1024;

const NOTHING: cacheV1.StoreRequest = {
  entries: [],
  delegations: [],
  trusts: [],
  ranges: [],
  marks: [],
  view: '',
};

const label = z.object({ shard: z.string(), settings: z.string(), savedAt: z.number() });

/** Whose snapshot it is. */
export type Label = z.output<typeof label>;

export function* encodeSnapshot(
  own: Label,
  items: Iterable<Partial<cacheV1.StoreRequest>>,
): Generator<Buffer> {
  const hash = createHash('sha256');
  function hashed(...parts: Uint8Array[]): Buffer {
    const bytes = Buffer.concat(parts);
    hash.update(bytes);
    return bytes;
  }
  yield hashed(MAGIC, word(FORMAT_VERSION));
  for (const frame of framesOf(own, items)) yield hashed(word(frame.length), frame);
  yield hash.digest();
}

/** Protobuf messages in a row are one message, with the items of all. */
function* framesOf(own: Label, items: Iterable<Partial<cacheV1.StoreRequest>>): Generator<Buffer> {
  yield Buffer.from(JSON.stringify(own));
  const parts: Uint8Array[] = [];
  let octets = 0;
  for (const item of items) {
    const part = cacheV1.StoreRequest.encode({ ...NOTHING, ...item });
    parts.push(part);
    octets += part.length;
    if (octets < FRAME_OCTETS) continue;
    yield Buffer.concat(parts.splice(0));
    octets = 0;
  }
  if (octets > 0) yield Buffer.concat(parts);
}

function word(value: number): Buffer {
  const bytes = Buffer.alloc(WORD_OCTETS);
  bytes.writeUint32BE(value);
  return bytes;
}

/** Checks the whole file before it gives any of it. Rejects with the reason if it cannot be used. */
export async function decodeSnapshot(
  file: FileHandle,
): Promise<{ label: Label; requests: AsyncIterable<cacheV1.StoreRequest> }> {
  const end = (await file.stat()).size - DIGEST_OCTETS;
  const head = await readAt(file, 0, HEAD_OCTETS);
  if (end < HEAD_OCTETS || !head.subarray(0, MAGIC.length).equals(MAGIC))
    throw new Error('it is no snapshot');
  const version = head.readUint32BE(MAGIC.length);
  if (version !== FORMAT_VERSION)
    throw new Error(`it has format ${version}, and this release reads only format ${FORMAT_VERSION}`);

  const hash = createHash('sha256');
  for (let at = 0; at < end; at += CHUNK_OCTETS)
    hash.update(await readAt(file, at, Math.min(CHUNK_OCTETS, end - at)));
  if (!hash.digest().equals(await readAt(file, end, DIGEST_OCTETS))) throw new Error('its checksum is wrong');

  const frames: { position: number; length: number }[] = [];
  for (let at = HEAD_OCTETS; at < end;) {
    const length = (await readAt(file, at, WORD_OCTETS)).readUint32BE();
    frames.push({ position: at + WORD_OCTETS, length });
    at += WORD_OCTETS + length;
    if (at > end) throw new Error('a frame runs past its end');
  }
  const [first, ...rest] = frames;
  if (!first) throw new Error('it has no label');
  const json = await readAt(file, first.position, first.length);
  async function* requests(): AsyncGenerator<cacheV1.StoreRequest> {
    for (const { position, length } of rest.toReversed())
      yield cacheV1.StoreRequest.decode(await readAt(file, position, length));
  }
  return { label: label.parse(JSON.parse(json.toString())), requests: requests() };
}

async function readAt(file: FileHandle, position: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
  return buffer.subarray(0, bytesRead);
}
