/**
 * Turns the addresses that Node's sockets report back into octets, without allocating.
 * It trusts its input; text from anywhere else belongs to `parseAddress`.
 */

const DOT = 0x2e;
const COLON = 0x3a;
const PERCENT = 0x25;
const ZERO = 0x30;
const NINE = 0x39;

/** Room for an address of the same family as this one. */
export function octetsFor(address: string): Uint8Array {
  return new Uint8Array(address.includes(':') ? 16 : 4);
}

export function readPeerAddress(text: string, octets: Uint8Array): Uint8Array {
  if (octets.length === 4) readDotted(text, 0, octets, 0);
  else readColons(text, octets);
  return octets;
}

function readDotted(text: string, start: number, octets: Uint8Array, offset: number): void {
  let value = 0;
  for (let index = start; index < text.length && text.charCodeAt(index) !== PERCENT; index++) {
    const code = text.charCodeAt(index);
    if (code === DOT) octets[offset++] = value;
    value = code === DOT ? 0 : value * 10 + code - ZERO;
  }
  octets[offset] = value;
}

function readColons(text: string, octets: Uint8Array): void {
  let filled = 0;
  let gap = -1;
  for (let index = 0; index < text.length && text.charCodeAt(index) !== PERCENT;) {
    const start = index;
    let group = 0;
    for (; index < text.length && isHexDigit(text.charCodeAt(index)); index++)
      group = (group << 4) | hexValue(text.charCodeAt(index));
    const next = index < text.length ? text.charCodeAt(index) : PERCENT;
    if (next === DOT) {
      readDotted(text, start, octets, filled);
      filled += 4;
      break;
    }
    if (index === start) {
      gap = filled;
    } else {
      octets[filled++] = group >> 8;
      octets[filled++] = group;
    }
    if (next === COLON) index++;
  }
  if (gap < 0) return;
  const afterGap = octets.length - (filled - gap);
  octets.copyWithin(afterGap, gap, filled).fill(0, gap, afterGap);
}

function isHexDigit(code: number): boolean {
  return code >= ZERO && code !== COLON;
}

function hexValue(code: number): number {
  return code <= NINE ? code - ZERO : (code & 0xf) + 9;
}
