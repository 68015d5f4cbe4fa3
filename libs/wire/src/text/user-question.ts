/** A question as a person types it. */

import { parseAddress } from '../address.ts';
import type { CodePoints } from '../code-points.ts';
import { RRType, parseType } from '../codes.ts';
import { TextError } from '../errors.ts';
import type { Name } from '../name.ts';
import { reverseName } from '../reverse-names.ts';
import { parseUserName } from './user-name.ts';

export interface UserQuestion {
  readonly name: Name;
  readonly type: number;
}

/** This type has no assigned number, so the configuration gives it one. */
export function isAuthInfo(typeText: string | undefined): boolean {
  return typeText?.toUpperCase() === 'AUTHINFO';
}

/** An IP address stands for its reverse name. */
export function parseNameOrAddress(text: string): Name {
  const address = parseAddress(text);
  return address ? reverseName(address) : parseUserName(text);
}

/** The type defaults to A, or to PTR for an address. */
export function parseUserQuestion(
  nameText: string,
  typeText: string | undefined,
  codePoints: CodePoints,
): UserQuestion {
  const usual = parseAddress(nameText) ? 'PTR' : 'A';
  const type = isAuthInfo(typeText) ? codePoints.authinfo : parseType(typeText ?? usual);
  if (type === RRType.AXFR || type === RRType.IXFR) throw new TextError('zone transfers are not supported');
  return { name: parseNameOrAddress(nameText), type };
}
