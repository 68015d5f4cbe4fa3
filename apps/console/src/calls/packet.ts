import { TextError, attempt, decodeHex, decodeMessage } from '@zonecut/wire';

/** Hex in groups of any size, or base64 in either alphabet (RFC 4648), alone or in the URL of a DoH request. */
export function readPacket(text: string): { form: 'hex' | 'base64'; wire: Uint8Array } {
  const digits = text.replace(/[\s:,]|\b0x|\\x/gi, '');
  if (/^[\da-f]+$/i.test(digits)) {
    const wire = decodeHex(digits);
    if (!wire) throw new TextError('the number of hex digits is odd');
    return { form: 'hex', wire: unframed(wire) };
  }
  const base64 = (/[?&]dns=([^&#]*)/.exec(text)?.[1] ?? text).replace(/\s/g, '');
  if (!/^[\w+/-]+={0,2}$/.test(base64)) throw new TextError('this is neither hex nor base64');
  return { form: 'base64', wire: unframed(Buffer.from(base64, 'base64')) };
}

/** Drops the length that TCP puts first (RFC 1035 §4.2.2), unless it is an ID that only looks like one. */
function unframed(bytes: Uint8Array): Uint8Array {
  const [high = 0, low = 0] = bytes;
  return (high << 8) + low === bytes.length - 2 && !attempt(() => decodeMessage(bytes))
    ? bytes.subarray(2)
    : bytes;
}
