import { Ede } from '@zonecut/wire';

const CHECK_CLOCK = "If many zones fail like this, check this host's clock.";

/** What the Extended DNS Errors (RFC 8914 §4) of a failed resolution mean, and who can mend it. */
export const PLAIN_WORDS: ReadonlyMap<number, string> = new Map([
  [
    Ede.DNSSEC_BOGUS,
    'What its servers sent cannot be proved to come from its owner. It was signed wrongly, or changed afterwards.',
  ],
  [Ede.SIGNATURE_EXPIRED, `Its signatures have run out, and its operator must sign it again. ${CHECK_CLOCK}`],
  [Ede.SIGNATURE_NOT_YET_VALID, `Its signatures are dated in the future. ${CHECK_CLOCK}`],
  [
    Ede.DNSKEY_MISSING,
    "It lacks the key that is vouched for. Often its keys were changed, and the parent's DS record was not.",
  ],
  [
    Ede.RRSIGS_MISSING,
    'It should be signed, but its data came without signatures. Signing was turned off, or they were stripped on the way.',
  ],
  [Ede.NO_ZONE_KEY_BIT_SET, 'The key that is vouched for is not marked as one that may sign a zone.'],
  [Ede.NSEC_MISSING, 'Its servers say that something does not exist, but do not prove it.'],
  [
    Ede.NO_REACHABLE_AUTHORITY,
    'None of its servers gave a usable answer. They are down, out of reach from here, or no longer serve it.',
  ],
]);
