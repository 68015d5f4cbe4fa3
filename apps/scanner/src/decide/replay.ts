/** Older data must not overwrite newer (RFC 7344 §6.2, RFC 7477 §3.1). */

import type { scannerV1 } from '@zonecut/contracts';
import { instant } from './wording.ts';

/** RFC 1982 §3.2. The undefined case, 2^31 apart, counts as earlier, so that nothing changes. */
export function isEarlier(serial: number, other: number): boolean {
  return ((serial - other) | 0) < 0;
}

export function latest(serials: readonly number[]): number {
  return serials.reduce((best, serial) => (isEarlier(best, serial) ? serial : best));
}

export function earliest(serials: readonly number[]): number {
  return serials.reduce((best, serial) => (isEarlier(serial, best) ? serial : best));
}

type Freshness = scannerV1.Freshness;

/** Some signers give all of a week's signatures one inception, so the SOA serial settles a tie. */
export function cdsReplay(seen: Freshness, applied: Freshness | undefined): string | undefined {
  if (!applied) return undefined;
  return seen.inception === applied.inception ? olderZone(seen, applied) : olderSignature(seen, applied);
}

export function csyncReplay(seen: Freshness, applied: Freshness | undefined): string | undefined {
  if (!applied) return undefined;
  const bothHaveMinimum = seen.csyncSerial !== 0 && applied.csyncSerial !== 0;
  if (bothHaveMinimum && isEarlier(seen.csyncSerial, applied.csyncSerial))
    return older('CSYNC serial is', seen.csyncSerial, applied.csyncSerial);
  return olderZone(seen, applied) ?? olderSignature(seen, applied);
}

function olderZone(seen: Freshness, applied: Freshness): string | undefined {
  if (!isEarlier(seen.soaSerial, applied.soaSerial)) return undefined;
  return older('SOA serial is', seen.soaSerial, applied.soaSerial);
}

function olderSignature(seen: Freshness, applied: Freshness): string | undefined {
  if (!isEarlier(seen.inception, applied.inception)) return undefined;
  return older('signature dates from', instant(seen.inception * 1000), instant(applied.inception * 1000));
}

function older(what: string, seen: number | string, applied: number | string): string {
  return `The request is older than the last one applied, and may be a replay: its ${what} ${seen}, against ${applied}.`;
}
