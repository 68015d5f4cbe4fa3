/** What a resolver says of itself, in either form. */
export interface ResolverInfo {
  readonly qnameMinimization: boolean;
  /** The `Ede` codes that it may give, ascending. */
  readonly extendedErrors: readonly number[];
  /** For those who run or debug it; never for end users (RFC 9606 §5). */
  readonly infoUrl?: string;
  /** Only RESINFO has this: set if it follows DELEG (draft-ietf-deleg §6.1). */
  readonly deleg?: boolean;
  /** Only the JSON form has this: a description for end users. */
  readonly identityUrl?: string;
  /** Only the JSON form has this: whether clients must authenticate. */
  readonly clientAuth?: boolean;
  /** The names for local use, which begin with `temp-`, and their values. */
  readonly local?: Readonly<Record<string, unknown>>;
}

export const LOCAL_PREFIX = 'temp-';
export const MAX_EDE_CODE = 0xffff;

export function ascending(codes: Iterable<number>): number[] {
  return [...new Set(codes)].sort((a, b) => a - b);
}

/** Any other URL is invalid, and is ignored (RFC 9606 §5). */
export function httpsUrl(text: string | undefined): string | undefined {
  return text !== undefined && /^https:\/\/[!-~]+$/i.test(text) && URL.canParse(text) ? text : undefined;
}
