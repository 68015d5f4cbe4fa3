/** How long an HTTP cache may keep a DNS response (RFC 8484 §5.1). */

import { type Message, OptionCode, RRType, Rcode, SOA, attempt, decodeMessage } from '@zonecut/wire';

/** Any other option, such as a cookie, is meant for one client. */
const IMPERSONAL_OPTIONS: readonly number[] = [OptionCode.PADDING, OptionCode.EXTENDED_ERROR];

export function cacheControl(reply: Uint8Array): string {
  const text = attempt(() => {
    const message = decodeMessage(reply);
    const isPersonal = message.edns?.options.some(({ code }) => !IMPERSONAL_OPTIONS.includes(code));
    return `${isPersonal ? 'private, ' : ''}max-age=${lifetimeOf(message)}`;
  });
  return text ?? 'max-age=0';
}

/** The authority section counts beside the answer too: a chain of aliases may end in a denial. */
function lifetimeOf({ rcode, answer, authority }: Message): number {
  if (rcode !== Rcode.NOERROR && rcode !== Rcode.NXDOMAIN) return 0;
  const lifetimes = [
    ...[...answer, ...authority].map(({ ttl }) => ttl),
    ...authority.filter(({ type }) => type === RRType.SOA).map(({ rdata }) => SOA.decode(rdata).minimum),
  ];
  return lifetimes.length > 0 ? Math.min(...lifetimes) : 0;
}
