/** DELEGATION_ONLY in the validator (draft-pwouters-powerbind-01 and its successor), on zones that ldns signs. */

import { startLab, startZonecut } from '@zonecut/lab';
import { Flag } from '@zonecut/wire';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { resolverAt } from './scene.ts';

const SECURE = { rcode: 'NOERROR', answer: ['192.0.2.1'], ad: true };
const refused = (text) => ({ rcode: 'SERVFAIL', errors: [{ code: 6, text: expect.stringMatching(text) }] });

const [top, middle, bottom] = [{ software: 'nsd' }, { software: 'nsd' }, { software: 'nsd' }];
const tld = (keys, records = 'www.victim A 192.0.2.1') => ({ records, sign: { keys }, servers: [middle] });
const child = (changes = {}) => ({ records: 'www A 192.0.2.1', servers: [bottom], ...changes });

let lab;
const running = {};
const resolve = (name, type?, options?) => resolverAt(running.enforce).resolve(name, type, options);

beforeAll(async () => {
  lab = await startLab({
    '.': { records: 'www.nowhere A 192.0.2.1', servers: [top] },
    'promised.': tld(
      { first: 'flagged' },
      `@ A 192.0.2.1
       _443._tcp A 192.0.2.1
       _443._tcp.victim A 192.0.2.1
       victim._tcp A 192.0.2.1
       nic A 192.0.2.1
       www.victim A 192.0.2.1
       alias CNAME www.honest
       moved DNAME honest
       *.wild A 192.0.2.1
       *._wild A 192.0.2.1`,
    ),
    'honest.promised.': child(),
    'deep.co.promised.': child(),
    'plain.co.promised.': child({ sign: false }),
    'rolling.': tld({ first: 'active', second: 'flagged' }),
    'undeclared.': {
      ...tld({ first: 'active', second: 'flagged' }),
      delegation: ({ ns, glue, ds }) => `${ns}${glue}${ds.split('\n')[0]}\n`,
    },
    'redirected.': {
      ...tld({ first: 'flagged' }, '@ DNAME honest.promised.'),
      servers: [{ software: 'nsd', name: 'dns.free.' }],
    },
    'free.': tld({ first: 'active' }),
  });
  const settings = {
    enforce: {},
    report: { delegationOnly: 'report' },
    off: { delegationOnly: 'off' },
    tuned: { delegationOnlyRoot: false, delegationOnlyZones: ['FREE'], delegationOnlyOneLabel: true },
  };
  for (const [name, iterator] of Object.entries(settings))
    running[name] = await startZonecut({ iterator: { ...lab.roots, ...iterator } });
}, 120_000);

afterAll(async () => {
  await Promise.all(Object.values(running).map((each) => each.stop()));
  await lab?.stop();
});

describe('a flagged zone', () => {
  test.for([
    ['its apex', 'promised.'],
    ['names made only of underscore labels', '_443._tcp.promised.'],
    ['a DS set', 'www.honest.promised.'],
    ['a DS set below an empty non-terminal', 'www.deep.co.promised.'],
  ])('may sign %s', async ([, name]) => {
    expect(await resolve(name)).toMatchObject(SECURE);
  });

  test('may sign denials', async () => {
    expect(await resolve('absent.promised.')).toMatchObject({ rcode: 'NXDOMAIN', ad: true });
    expect(await resolve('co.promised.')).toMatchObject({ rcode: 'NOERROR', answer: [], ad: true });
    expect(await resolve('www.plain.co.promised.')).toMatchObject({ ...SECURE, ad: false });
  });

  test.for([
    ["a child's record", 'www.victim.promised.'],
    ['a name of its own', 'nic.promised.'],
    ['orphan glue', 'ns1.promised.'],
    ['underscore labels below another label', '_443._tcp.victim.promised.'],
    ['another label below an underscore', 'victim._tcp.promised.'],
    ['a CNAME', 'alias.promised.'],
    ['a DNAME', 'www.moved.promised.'],
    ['a wildcard', 'a.wild.promised.'],
    ['the same wildcard again, which must not come from the cache', 'b.wild.promised.'],
    ['a wildcard that is expanded to underscore labels', '_a._wild.promised.'],
  ])('may not sign %s', async ([, name]) => {
    expect(await resolve(name)).toMatchObject(refused(/signed by promised\., which is delegation-only/));
  });

  test('may not redirect all its children with a DNAME at its apex', async () => {
    expect(await resolve('www.redirected.')).toMatchObject(refused(/redirects every name below the apex/));
  });

  test('is not held to it for a query with CD', async () => {
    const options = { flags: Flag.RD | Flag.CD };
    expect(await resolve('www.victim.promised.', 'A', options)).toMatchObject({ ...SECURE, ad: false });
  });
});

describe('a zone is delegation-only', () => {
  test('if one of the keys that its DS set points to has the flag', async () => {
    expect(await resolve('www.victim.rolling.')).toMatchObject(refused(/signed by rolling\./));
  });

  test('not for a flagged key that has no DS record, or with no flag at all', async () => {
    for (const name of ['www.victim.undeclared.', 'www.victim.free.'])
      expect(await resolve(name)).toMatchObject(SECURE);
  });

  test('if it is the root, unless that is turned off', async () => {
    expect(await resolve('www.nowhere.')).toMatchObject(refused(/signed by the root zone/));
    expect(await resolverAt(running.tuned).resolve('www.nowhere.')).toMatchObject(SECURE);
  });

  test('if the operator lists it', async () => {
    expect(await resolverAt(running.tuned).resolve('www.victim.free.')).toMatchObject(
      refused(/signed by free/),
    );
  });
});

test('the one-label rule forbids signed and unsigned cuts below an empty non-terminal', async () => {
  const { resolve } = resolverAt(running.tuned);
  expect(await resolve('www.honest.promised.')).toMatchObject(SECURE);
  for (const name of ['www.deep.co.promised.', 'www.plain.co.promised.'])
    expect(await resolve(name)).toMatchObject(refused(/more than one label down/));
});

test('report answers and logs; off only answers', async () => {
  for (const mode of ['off', 'report'])
    expect(await resolverAt(running[mode]).resolve('www.victim.promised.')).toMatchObject(SECURE);
  await expect.poll(() => running.report.log()).toContain('www.victim.promised.');
  expect(running.off.log()).not.toContain('promised.');
});
