import { type ExtendedError, edeName, printable, rcodeName } from '@zonecut/wire';

/** `SERVFAIL  EDE 7 (Signature Expired): ...`, with a further line for each further error. */
export function formatOutcome(rcode: number, errors: readonly ExtendedError[], remark?: string): string[] {
  const reasons = errors.map(
    ({ code, text }) => `EDE ${code} (${edeName(code)})${text && `: ${printable(text)}`}`,
  );
  const [first, ...others] = remark === undefined ? reasons : [remark, ...reasons];
  const status = rcodeName(rcode);
  if (first === undefined) return [status];
  return [`${status}  ${first}`, ...others.map((line) => `${' '.repeat(status.length)}  ${line}`)];
}
