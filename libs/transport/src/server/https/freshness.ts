/** How long an HTTP cache may keep a DNS response (RFC 8484 §5.1). Every hit comes here, so nothing is decoded. */

import { OptionCode, RRType, Rcode, WireReader, attempt } from '@zonecut/wire';

/** Any other option, such as a cookie, is meant for one client. */
const IMPERSONAL_OPTIONS: readonly number[] = [OptionCode.PADDING, OptionCode.EXTENDED_ERROR];

const RCODE_BITS = 0xf;

/** MINIMUM ends an SOA record. */
const MINIMUM_OCTETS = 4;

export function cacheControl(reply: Uint8Array): string {
  return attempt(() => directivesFor(WireReader.ofMessage(reply))) ?? 'max-age=0';
}

function directivesFor(reader: WireReader): string {
  reader.skip(2);
  let rcode = reader.u16() & RCODE_BITS;
  const questions = reader.u16();
  const answers = reader.u16();
  // The authority section counts beside the answer too: a chain of aliases may end in a denial.
  const timed = answers + reader.u16();
  const records = timed + reader.u16();
  for (let index = 0; index < questions; index++) {
    reader.skipName();
    reader.skip(4);
  }

  let lifetime = timed > 0 ? Infinity : 0;
  let isPersonal = false;
  for (let index = 0; index < records; index++) {
    reader.skipName();
    const type = reader.u16();
    reader.skip(2);
    const ttl = reader.u32();
    const rdata = reader.window(reader.u16());
    if (index < timed) lifetime = Math.min(lifetime, ttl);
    if (type === RRType.SOA && index >= answers && index < timed)
      lifetime = Math.min(lifetime, minimumOf(rdata));
    if (type !== RRType.OPT) continue;
    rcode |= (ttl >>> 24) << 4;
    isPersonal = hasPersonalOption(rdata);
  }
  const isCacheable = rcode === Rcode.NOERROR || rcode === Rcode.NXDOMAIN;
  return `${isPersonal ? 'private, ' : ''}max-age=${isCacheable ? lifetime : 0}`;
}

function minimumOf(soa: WireReader): number {
  soa.skip(Math.max(0, soa.remaining - MINIMUM_OCTETS));
  return soa.u32();
}

function hasPersonalOption(options: WireReader): boolean {
  while (options.remaining > 0) {
    if (!IMPERSONAL_OPTIONS.includes(options.u16())) return true;
    options.skip(options.u16());
  }
  return false;
}
