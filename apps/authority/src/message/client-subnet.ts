/** The client subnet option at a server whose answers are the same for everyone (RFC 7871 §6, §7.2.1). */

const FIXED_OCTETS = 4;
const SCOPE_AT = 3;
const BITS_OF_FAMILY = new Map([
  [1, 32],
  [2, 128],
]);

/** The query's option with a scope of zero. Undefined if it is malformed, which calls for FORMERR. */
export function echoSubnet(option: Uint8Array): Uint8Array | undefined {
  const [high, low = 0, prefix = 0] = option;
  const bits = high === 0 ? BITS_OF_FAMILY.get(low) : undefined;
  if (bits === undefined || prefix > bits || option.length !== FIXED_OCTETS + Math.ceil(prefix / 8))
    return undefined;
  const hostBits = prefix % 8 === 0 ? 0 : (option.at(-1) ?? 0) & (0xff >> (prefix % 8));
  return hostBits === 0 ? Uint8Array.from(option).fill(0, SCOPE_AT, FIXED_OCTETS) : undefined;
}
