/** Knot and we serve the same signed files. */

import { exchange, startLab } from '@zonecut/lab';
import { formatRecord } from '@zonecut/wire';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { TREE, outline, query, serve } from './authority.ts';

const DENIALS = ['nsec', 'nsec3', 'opt-out'];
/** Not `any.hollow`: Knot 3.2 leaves out the NSEC that shows an empty wildcard. */
const NAMES =
  `@ www mixed nothing a.nothing 0 zzz empty b.empty a.b.empty c.b.empty wild *.wild any.wild a.b.wild
  host.wild a.host.wild ent.wild y.ent.wild a.*.wild any.alias cname chain dangling towild outward dname
  any.dname host.dname y.ent.dname ${'w'.repeat(63)}.long secure www.secure ns.secure insecure www.insecure under
  deep.under a.deep.under other.under`.split(/\s+/);

let lab, ours;
const knot = {};

beforeAll(async () => {
  lab = await startLab(
    Object.fromEntries(
      DENIALS.map((denial) => [`${denial}.`, { records: TREE, sign: { denial }, servers: [knot] }]),
    ),
  );
  ours = await serve(
    Object.fromEntries(
      DENIALS.map((denial) => [`${denial}.`, { file: lab.zone(`${denial}.`).file, sign: false }]),
    ),
  );
});

afterAll(async () => {
  await ours?.stop();
  await lab?.stop();
});

function essentials({ rcode, flags, answer, authority, additional }) {
  const texts = (records) => records.map((record) => formatRecord(record).toLowerCase()).sort();
  return { rcode, flags, answer: texts(answer), authority: texts(authority), additional: texts(additional) };
}

test.each(DENIALS)('a zone signed with %s gets the replies that Knot gives', async (denial) => {
  const peer = { address: lab.zone(`${denial}.`).server.ipv4, port: 53 };
  for (const name of NAMES) {
    for (const rest of ['A', 'A DO', 'MX DO', 'NS DO', 'DS DO', 'CNAME DO']) {
      const line = `${name === '@' ? '' : `${name}.`}${denial}. ${rest}`;
      const [theirs, reply] = await Promise.all([exchange(peer, query(line)), ours.ask(line)]);
      expect.soft(essentials(reply), line).toEqual(essentials(theirs));
    }
  }
});

test('a match of an empty wildcard is denied with the NSECs before both names (RFC 4035 §3.1.3.4)', async () => {
  expect(outline(await ours.ask('any.hollow.nsec. A DO'))).toBe(
    'NOERROR AA | - | nsec. SOA+, sub.*.hollow.nsec. NSEC+, a.b.empty.nsec. NSEC+ | -',
  );
});
