/** What one client query may cost. docs/limits.md lists these with the limits of the other services. */

/** Under the ten seconds after which stubs have given up (RFC 8767 §5). */
export const RESOLUTION_TIMEOUT_MS = 9000;

/** One zone's silence must leave time to ask it another way, and then to ask its parent. */
export const ZONE_TIMEOUT_MS = { question: 5000, minimised: 2000 };

/** A cold chain of aliases through several CDNs takes over a hundred. */
export const MAX_UPSTREAM_QUERIES = 200;

/** Real chains reach eight or nine. */
export const MAX_ALIASES = 11;

/** A cold chain of the longest length, with three checks in each zone and the TLDs above them. */
export const MAX_SIGNATURE_CHECKS = 64;

/**
 * Enough for a zone's keys and an answer, or for a denial. Later checks go to the thread pool, so that no zone
 * can make a query hold up cache hits for much longer than any miss does.
 */
export const MAX_CHECKS_ON_EVENT_LOOP = 4;

/** Each record repeats its owner's name in the signed data, so a small reply can stand for a megabyte. */
export const MAX_SIGNED_OCTETS = 512 * 1024;

/** A healthy zone fails none, and a stale secondary one or two (CVE-2023-50387). */
export const MAX_FAILED_SIGNATURE_CHECKS = 8;

/** About 30 names at the highest iteration count that is validated (CVE-2023-50868). */
export const MAX_NSEC3_HASH_ROUNDS = 5000;

/** Two for each server name, in every zone of a long chain that has no glue. */
export const MAX_SERVER_LOOKUPS = 64;

/** More would let one referral full of made-up names flood a third party (NXNS, CVE-2020-12662). */
export const MAX_FAILED_SERVER_LOOKUPS = 5;

/** Zones whose servers are named in other zones without glue. Real nesting reaches three or four. */
export const MAX_GLUELESS_DEPTH = 6;

/** The root has 13. */
export const MAX_SERVERS_PER_ZONE = 20;

/** Anycast made longer lists needless. */
export const MAX_ADDRESSES_PER_SERVER = 8;

/** More than one address family of the root, so that a broken family cannot use them all up. */
export const MAX_ADDRESSES_PER_QUESTION = 16;

/** RFC 9520 §3.1. */
export const MAX_TRIES_PER_ADDRESS = 3;

/** If this many silent addresses stay silent when asked again, so will the rest. */
export const MAX_ADDRESSES_RETRIED = 3;

/** Enough to get past a stale provider with two dual-stack servers. */
export const MAX_BOGUS_REPLIES = 5;

/** A denial needs three; a reply that also follows wildcard aliases brings one for each. */
export const MAX_PROOF_RRSETS = 16;

/** The largest real RRsets, PTR and SRV, have some hundreds. Each record costs time on the event loop. */
export const MAX_RECORDS_PER_SECTION = 1024;
