/** What each server said, as text for the report. */

import type { scannerV1 } from '@zonecut/contracts';
import type { SignedRRset } from '@zonecut/dnssec';
import { canonicalRdata, formatRdata, typeName } from '@zonecut/wire';
import { setOf } from '../decide/sets.ts';
import { MAX_REPORT_CHARACTERS } from './limits.ts';
import type { Witness } from './witness.ts';

/** By name and address. Of the answers to one question, the last is shown. */
export function viewsOf(witnesses: readonly Witness[]): scannerV1.ServerView[] {
  let room = MAX_REPORT_CHARACTERS;
  return witnesses
    .toSorted((a, b) => (a.server < b.server ? -1 : 1))
    .map(({ name, address, problem, said }) => {
      const statements = new Map<string, scannerV1.Statement>();
      for (const rrset of said) {
        if (room <= 0) break;
        const statement = { name: rrset.name.toString(), type: typeName(rrset.type), rdatas: textsOf(rrset) };
        statements.set(`${statement.name} ${statement.type}`, statement);
        room -= statement.rdatas.reduce((sum, { length }) => sum + length, statement.name.length);
      }
      return { name, address, problem, statements: [...statements.values()] };
    });
}

export function textsOf({ type, rdatas }: SignedRRset): string[] {
  return setOf(rdatas.map((rdata) => formatRdata(type, canonicalRdata(type, rdata))));
}
