/** Files, zones and replies for the tests of the local policy. */

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { digEach, scratchFolder } from '@zonecut/lab';
import type { Endpoint } from '@zonecut/transport';
import { Name, RRType, Rcode } from '@zonecut/wire';
import { expect } from 'vitest';
import { type Script, response, rrset } from './gateway.ts';

export async function fileOf(content: string | Uint8Array): Promise<string> {
  const path = join(await scratchFolder(), 'file');
  writeFileSync(path, content);
  return path;
}

/** An iterator for a world of these RRsets, each given as lines of zone text. */
export function world(...texts: string[]): Script {
  return ({ name, type }) => {
    const rrsets = texts.map((text) => rrset(...text.split('\n')));
    const answer = [];
    for (let owner = Name.fromWire(name); ;) {
      const own = rrsets.filter((set) => Name.fromWire(set.name).equals(owner));
      const found = own.find((set) => set.type === type || set.type === RRType.CNAME);
      const authority = [rrset('. 30 SOA . . 1 1 1 1 30')];
      if (!found) return response({ rcode: own.length ? Rcode.NOERROR : Rcode.NXDOMAIN, answer, authority });
      answer.push(found);
      if (found.type === type) return response({ answer });
      owner = Name.fromWire(found.rdatas[0]!);
    }
  };
}

/** What `dig` gets for each question, as `status, record, record, EDE n` without owners. */
export async function replies(server: Endpoint, questions: string[]): Promise<Record<string, string>> {
  const lines = (await digEach(server, questions)).map(({ status, answer, errors }) =>
    [
      status,
      ...answer.map((line) => line.replace(/^\S+ /, '')),
      ...errors.map(({ code }) => `EDE ${code}`),
    ].join(', '),
  );
  return Object.fromEntries(questions.map((question, index) => [question, lines[index]!]));
}

/** Asks twice, since the second reply is a hit. */
export async function expectReplies(server: Endpoint, expected: Record<string, string>): Promise<void> {
  for (const round of ['miss', 'hit'])
    expect(await replies(server, Object.keys(expected)), round).toEqual(expected);
}
