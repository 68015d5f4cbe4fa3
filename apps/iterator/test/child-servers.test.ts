/** Upgrading NS RRset credibility (draft-huque-dnsop-ns-revalidation-00 §3). */

import { corruptSignatures, duringTest, startScripted } from '@zonecut/lab';
import { Flag, Rcode, RRType } from '@zonecut/wire';
import { describe, expect, test } from 'vitest';
import { is, records, scene, silent } from './scene.ts';

const [PARENTS, OWN] = [{ answer: ['192.0.2.1'] }, { answer: ['192.0.2.2'] }];
const own = ({ question, reply }) =>
  reply({ answer: question.type === RRType.A ? records(`${question.name} A 192.0.2.2`) : [] });

/** The parent lists one server. Asked for the zone's NS set, that server names only another. */
async function disagreeing(revalidation, { ownServer = own, onNs = (turn, answer) => answer } = {}) {
  const other = await duringTest(startScripted(ownServer));
  const script = (turn) => {
    const { question, reply, forward } = turn;
    if (question.type === RRType.NS)
      return onNs(turn, reply({ answer: records('example. NS own.example.') }));
    return is(question, 'own.example.', 'A')
      ? reply({ answer: records(`own.example. A ${other.ipv4}`) })
      : forward();
  };
  const zones = { 'example.': { records: '* A 192.0.2.1', sign: false, servers: [{ script, family: 4 }] } };
  return { other, ...(await scene(zones, { iterator: { revalidation } })) };
}

describe('opportunistic', () => {
  let serial = 0;

  test("the answer does not wait for the child's NS set, which is preferred once it has come", async () => {
    let release;
    const held = new Promise((resolve) => (release = resolve));
    const { resolve, asked } = await disagreeing('opportunistic', {
      onNs: (turn, answer) => held.then(() => answer),
    });
    expect(await resolve('first.example.')).toMatchObject(PARENTS);
    await expect.poll(() => asked('example.')).toContain('example. NS');
    release();
    await expect.poll(() => resolve(`n${serial++}.example.`)).toMatchObject(OWN);
  });

  test("a child's server that does not work is given up for the parent's", async () => {
    const { resolve, other } = await disagreeing('opportunistic', {
      ownServer: ({ reply }) => reply({ rcode: Rcode.REFUSED }),
    });
    while (other.queries.length === 0) expect(await resolve(`n${serial++}.example.`)).toMatchObject(PARENTS);
    const before = other.queries.length;
    for (const name of ['a', 'b', 'c']) expect(await resolve(`${name}.example.`)).toMatchObject(PARENTS);
    expect(other.queries).toHaveLength(before);
  });

  test('a zone that ignores the question for NS resolves all the same', async () => {
    const { resolve } = await disagreeing('opportunistic', { onNs: silent });
    for (const name of ['a', 'b']) expect(await resolve(`${name}.example.`)).toMatchObject(PARENTS);
  });
});

describe('strict', () => {
  test("where the two sets share no name, the first answer is discarded and the child's server asked", async () => {
    const { resolve, asked } = await disagreeing('strict');
    expect(await resolve('www.example.')).toMatchObject(OWN);
    expect(asked('example.')).toContain('www.example. A');
    expect(await resolve('www.example.', 'A', { dnssec: true })).toMatchObject(OWN);
  });

  test('where they agree, the first answer stands, and is validated', async () => {
    const script = ({ forward }) => forward();
    const zones = { 'example.': { records: 'www A 192.0.2.1', servers: [{ script }] } };
    const { resolve, asked } = await scene(zones, { iterator: { revalidation: 'strict' } });
    expect(await resolve('www.example.')).toMatchObject({ ...PARENTS, ad: true });
    expect(asked('example.')).toContain('example. NS');
  });

  test("without the child's NS set there is no answer", async () => {
    const { resolve } = await disagreeing('strict', { onNs: ({ reply }) => reply() });
    const text = expect.stringMatching(/^example\. has no usable NS set of its own: \S+ said NODATA$/);
    for (const name of ['a', 'b'])
      expect(await resolve(`${name}.example.`)).toMatchObject({ rcode: 'SERVFAIL', errors: [{ text }] });
  });

  test('a bogus NS set is not got round by a wildcard, or by an earlier query with CD', async () => {
    const zones = { 'example.': { records: '* A 192.0.2.1', tamper: corruptSignatures('NS') } };
    const { resolve } = await scene(zones, { iterator: { revalidation: 'strict' } });
    for (const name of ['a', 'b']) {
      expect(await resolve(`cd.${name}.example.`, 'A', { flags: Flag.RD | Flag.CD })).toMatchObject(PARENTS);
      expect(await resolve(`${name}.example.`)).toMatchObject({ rcode: 'SERVFAIL', errors: [{ code: 6 }] });
    }
  });
});

test('off: the child is not asked', async () => {
  const { resolve, asked } = await disagreeing('off');
  for (const name of ['a', 'b']) expect(await resolve(`${name}.example.`)).toMatchObject(PARENTS);
  expect(asked('example.')).not.toContain('example. NS');
});
