import { readFileSync } from 'node:fs';
import { encodeHex, parseZone, typeName } from '../src/index.ts';

/** Fixed, so that a failure can be repeated. */
export const SEED = 1035;

export const SAMPLE_LINES = readFileSync(new URL('every-type.zone', import.meta.url), 'utf8')
  .split('\n')
  .filter((line) => /^[^;$]/.test(line));

export const PREAMBLE = '$ORIGIN example.\n$TTL 300\n';

export const SAMPLES = parseZone(PREAMBLE + SAMPLE_LINES.join('\n'));

export function bytes(hex) {
  return Buffer.from(hex.replace(/\s/g, ''), 'hex');
}

/** Records in a form that compares byte for byte, in any order. */
export function fingerprints(records) {
  return records
    .map(({ name, ttl, type, rdata }) => `${name} ${ttl} ${typeName(type)} ${encodeHex(rdata)}`)
    .sort();
}
