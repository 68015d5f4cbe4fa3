import { ask, startLab, startUnbound, startZonecut, type Endpoint } from '@zonecut/lab';
import { Flag, NSEC3, RRSIG, RRType, Rcode, canonicalRdata, formatRecord, rcodeName } from '@zonecut/wire';
import type { Message } from '@zonecut/wire';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Generator, type Question } from './generated-zones.ts';

const SEED = process.env.LAB_SEED ?? 'zonecut';
const QUESTIONS = 5000;
const IN_FLIGHT = 8;
/** Of each outcome, so that none is covered by luck. */
const AT_LEAST = 10;

const generator = new Generator(SEED);
const questions = Array.from({ length: QUESTIONS }, () => generator.question());

let lab, unbound, zonecut;
let expected: Message[];

beforeAll(async () => {
  lab = await startLab(generator.zones);
  // The reference asks the servers every question as it stands, so it does not depend on their order.
  unbound = await startUnbound(lab.roots, ['aggressive-nsec: no', 'qname-minimisation: no']);
  expected = await askAll(unbound);
});
afterAll(() => Promise.all([zonecut?.stop(), unbound?.stop(), lab?.stop()]));

async function askAll(resolver: Endpoint): Promise<Message[]> {
  const replies: Message[] = [];
  const queue = questions.entries();
  const work = async () => {
    for (const [index, { name, type, dnssec }] of queue)
      replies[index] = await ask(resolver, name, type, { dnssec });
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, work));
  return replies;
}

/** What must agree. Order, letter case and TTLs may differ. */
function essence({ rcode, flags, answer }: Message) {
  const records = answer.map(({ name, rdata, ...rest }) =>
    formatRecord({ ...rest, name: name.canonical(), ttl: 0, rdata: canonicalRdata(rest.type, rdata) }),
  );
  return { rcode: rcodeName(rcode), ad: (flags & Flag.AD) !== 0, answer: records.sort() };
}

function outcomesOf({ name, type, dnssec }: Question, { rcode, flags, answer, authority }: Message) {
  const secure = (flags & Flag.AD) !== 0;
  const has = (section, code) => section.some((record) => record.type === code);
  const found = has(answer, RRType[type]);
  const nodata = rcode === Rcode.NOERROR && !found;
  const nxdomain = rcode === Rcode.NXDOMAIN;
  const signatures = answer
    .filter((record) => record.type === RRType.RRSIG)
    .map((record) => ({ owner: record.name, ...RRSIG.decode(record.rdata) }));
  const expanded = signatures.filter(({ owner, labels }) => labels < owner.labelCount && !owner.isWildcard);
  const optOut = authority.some((record) => record.type === RRType.NSEC3 && NSEC3.decode(record.rdata).flags);
  return {
    'secure answer': secure && found && dnssec,
    'secure answer without DO': secure && found && !dnssec,
    'insecure answer': !secure && found,
    'insecure NXDOMAIN': !secure && nxdomain,
    'insecure NODATA': !secure && nodata,
    'NXDOMAIN by NSEC': secure && nxdomain && has(authority, RRType.NSEC),
    'NXDOMAIN by NSEC3': secure && nxdomain && has(authority, RRType.NSEC3),
    'NXDOMAIN in an opt-out span': nxdomain && optOut,
    'NODATA by NSEC': secure && nodata && has(authority, RRType.NSEC),
    'NODATA by NSEC3': secure && nodata && has(authority, RRType.NSEC3),
    'empty non-terminal': secure && nodata && generator.emptyNonTerminals.has(name),
    wildcard: secure && expanded.length > 0,
    'wildcard in an opt-out span': expanded.length > 0 && optOut,
    'wildcard CNAME': expanded.some(({ typeCovered }) => typeCovered === RRType.CNAME),
    'alias into another zone': new Set(signatures.map(({ signer }) => signer.key)).size > 1,
    'alias from a signed zone to an unsigned one': !secure && found && signatures.length > 0 && !optOut,
    'alias to a name that does not exist': nxdomain && has(answer, RRType.CNAME),
    'DNAME followed': has(answer, RRType.DNAME) && has(answer, RRType.CNAME),
    'DS at a signed cut': type === 'DS' && secure && found,
    'no DS at an unsigned cut': type === 'DS' && nodata && generator.zones[name]?.sign === false,
  };
}

test('the generated questions meet every kind of outcome', () => {
  const outcomes = questions.map((question, index) => outcomesOf(question, expected[index]));
  for (const kind of Object.keys(outcomes[0]))
    expect.soft(outcomes.filter((outcome) => outcome[kind]).length, kind).toBeGreaterThanOrEqual(AT_LEAST);
  // No zone is broken, and agreeing on a failure would prove nothing.
  expect(questions.filter((_, index) => expected[index].rcode === Rcode.SERVFAIL)).toEqual([]);
});

test('Zonecut gives the same rcode, AD bit and answer as Unbound', { timeout: 300_000 }, async () => {
  zonecut = await startZonecut({ iterator: lab.roots });
  const actual = await askAll(zonecut);

  const differences = questions
    .map((question, index) => ({
      question,
      unbound: essence(expected[index]),
      zonecut: essence(actual[index]),
    }))
    .filter((each) => JSON.stringify(each.unbound) !== JSON.stringify(each.zonecut));
  expect(differences.slice(0, 10), `${differences.length} differences with seed ${SEED}`).toEqual([]);
});
