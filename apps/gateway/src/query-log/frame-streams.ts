/** Frame Streams, which carries dnstap (fstrm/control.h in Farsight's library describes it). */

import { WireWriter } from '@zonecut/wire';

export const Control = { ACCEPT: 1, START: 2, STOP: 3, READY: 4 } as const;

const CONTENT_TYPE_FIELD = 1;
const CONTENT_TYPE = Buffer.from('protobuf:dnstap.Dnstap');

/** A zero in place of a length, then the real length, then the type. */
const TYPE_AT = 8;
const MAX_CONTROL_OCTETS = 512;

export function dataFrame(payload: Uint8Array): Uint8Array {
  return new WireWriter({ capacity: 4 + payload.length }).u32(payload.length).bytes(payload).finish();
}

export function controlFrame(type: number): Uint8Array {
  const payload = new WireWriter().u32(type);
  if (type !== Control.STOP) payload.u32(CONTENT_TYPE_FIELD).bytes(dataFrame(CONTENT_TYPE));
  return new WireWriter().u32(0).bytes(dataFrame(payload.finish())).finish();
}

/** What a collector has said so far, in answer to READY. */
export function readAccept(received: Buffer): 'accepted' | 'refused' | 'incomplete' {
  if (received.length < TYPE_AT + 4) return 'incomplete';
  const length = received.readUInt32BE(4);
  const isAccept = received.readUInt32BE(0) === 0 && received.readUInt32BE(TYPE_AT) === Control.ACCEPT;
  if (!isAccept || length > MAX_CONTROL_OCTETS) return 'refused';
  if (received.length < TYPE_AT + length) return 'incomplete';
  // With no content type, it takes any.
  return length === 4 || received.includes(CONTENT_TYPE) ? 'accepted' : 'refused';
}
