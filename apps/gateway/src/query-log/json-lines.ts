/** One line of JSON for each query. Names and data are in presentation format, which is printable ASCII. */

import {
  Flag,
  attempt,
  decodeMessage,
  extendedErrors,
  formatAddress,
  formatRdata,
  rcodeName,
  typeName,
} from '@zonecut/wire';
import type { Exchange } from './exchange.ts';

/** With the next, keeps a line to a few kilobytes whatever a zone holds. */
const MAX_ANSWERS = 16;
const MAX_DATA_CHARACTERS = 256;

export function formatJsonLine({ peer, query, reply, receivedAt, elapsedMs, isHit }: Exchange): Uint8Array {
  const message = reply && attempt(() => decodeMessage(reply));
  const [question] = (message ?? attempt(() => decodeMessage(query)))?.questions ?? [];
  const entry = {
    time: new Date(receivedAt).toISOString(),
    client: formatAddress(peer.address),
    protocol: peer.protocol,
    name: question?.name.canonical().toString(),
    type: question && typeName(question.type),
    rcode: message && rcodeName(message.rcode),
    answer: message?.answer
      .slice(0, MAX_ANSWERS)
      .map(
        ({ type, rdata }) => `${typeName(type)} ${formatRdata(type, rdata).slice(0, MAX_DATA_CHARACTERS)}`,
      ),
    errors: message && extendedErrors(message.edns),
    truncated: message && (message.flags & Flag.TC) !== 0,
    octets: reply?.length ?? 0,
    hit: isHit,
    ms: Math.round(elapsedMs * 1000) / 1000,
  };
  // An error's text may come from another server.
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return Buffer.from(`${JSON.stringify(entry).replace(/[^ -~]/g, escape)}\n`, 'latin1');
}
