import { TextError } from '../errors.ts';

/** A digest that lost digits when it was pasted would match nothing, and give no hint why. */
export function checkDigestLength(
  digest: Uint8Array,
  algorithm: number,
  octetsByAlgorithm: Readonly<Partial<Record<number, number>>>,
): void {
  const octets = octetsByAlgorithm[algorithm] ?? digest.length;
  if (digest.length !== octets)
    throw new TextError(
      `a digest of type ${algorithm} has ${2 * octets} hex digits, not ${2 * digest.length}`,
    );
}
