import { appendFile, readFile } from 'node:fs/promises';
import { createAuthority, runTool } from '@zonecut/lab';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { DANE, NAME, NOTHING, PKIX, ask, bootstrapFrom, upstreamsFor } from './fixtures.ts';
import { serve } from './servers.ts';

const names = ['dns.example'];
let trusted, stranger, certificates;

beforeAll(async () => {
  [trusted, stranger] = await Promise.all([createAuthority(), createAuthority()]);
  const under = async (authority, spec, leaf = {}) => {
    const issuer = await authority.issue(spec);
    return { ...(await authority.issue({ names, issuer, ...leaf })), issuerFile: issuer.certFile };
  };
  const constrained = (name) => ({
    ca: true,
    extensions: [`nameConstraints=critical,permitted;DNS:${name}`],
  });
  const making = {
    good: under(trusted, { ca: true }),
    address: trusted.issue({ addresses: ['127.0.0.1'] }),
    wildcard: trusted.issue({ names: ['*.dns.example', 'd*.example'] }),
    misnamed: trusted.issue({ names: ['other.example'] }),
    expired: trusted.issue({ names, expired: true }),
    client: trusted.issue({ names, client: true }),
    critical: trusted.issue({ names, extensions: ['1.3.6.1.4.1.32473.1=critical,ASN1:NULL'] }),
    underLeaf: under(trusted, { names: ['other.example'] }),
    underExpired: under(trusted, { ca: true, expired: true }),
    inside: under(trusted, constrained('example')),
    outside: under(trusted, constrained('test')),
    halfOutside: under(trusted, constrained('test'), { names: ['other.test', ...names] }),
    addressOutside: under(
      trusted,
      { ca: true, extensions: ['nameConstraints=critical,permitted;IP:192.0.2.0/255.255.255.0'] },
      { addresses: ['192.0.2.1', '127.0.0.1'] },
    ),
    tooDeep: trusted
      .issue({ ca: true, extensions: ['basicConstraints=critical,CA:TRUE,pathlen:0'] })
      .then((issuer) => under(trusted, { ca: true, issuer })),
    untrusted: under(stranger, { ca: true }),
    untrustedMisnamed: under(stranger, { ca: true }, { names: ['other.example'] }),
    untrustedExpired: under(stranger, { ca: true }, { names: ['other.example'], expired: true }),
    untrustedOutside: under(stranger, constrained('test')),
  };
  certificates = Object.fromEntries(
    await Promise.all(Object.entries(making).map(async ([key, made]) => [key, await made])),
  );
});
afterAll(() => Promise.all([trusted.stop(), stranger.stop()]));

/** `records` are TLSA data. Resolves with the channel or the error, after a query has been tried. */
async function attempt(kind, certificate, demands, records = [], found = {}) {
  const server = await serve(kind, certificate);
  const owner = `_${server.port}._${kind === 'quic' ? 'quic' : 'tcp'}.dns.example.`;
  const bootstrap = bootstrapFrom(records.map((data) => `${owner} TLSA ${data}`).join('\n'), found);
  try {
    const channel = await upstreamsFor(trusted).open({ ...server.route, name: NAME }, demands, bootstrap);
    await ask(channel);
    return { pkix: channel.pkix, dane: channel.dane };
  } catch (error) {
    expect([error.reason, server.queries]).toEqual(['unauthenticated', []]);
    return error.message;
  }
}

/** As openssl computes it. */
async function tlsa(file, usage, selector, matchingType) {
  const selected =
    selector === 0
      ? 'openssl x509 -in "$0" -outform DER'
      : 'openssl x509 -in "$0" -noout -pubkey | openssl pkey -pubin -outform DER';
  const digest = ['', '| openssl sha256 -binary', '| openssl sha512 -binary'][matchingType];
  const hex = await runTool('sh', ['-c', `${selected} ${digest} | od -An -v -tx1`, file]);
  return `${usage} ${selector} ${matchingType} ${hex.replace(/\s/g, '')}`;
}

describe.each(['tls', 'quic'])('PKIX over %s', (kind) => {
  test.each(['good', 'inside'])('the certificate "%s" passes', async (key) => {
    expect(await attempt(kind, certificates[key], PKIX)).toEqual({ pkix: true, dane: false });
  });

  test.each([
    ['misnamed', /is not for dns.example/],
    ['wildcard', /is not for dns.example/],
    ['untrusted', /no trusted authority/],
    ['expired', /has expired/],
    ['underExpired', /has expired/],
    ['client', /not for a TLS server/],
    ['critical', /critical/i],
    ['underLeaf', /not a CA/],
    ['outside', /permitted/i],
    ['halfOutside', /permitted/i],
    ['addressOutside', /permitted/i],
    ['tooDeep', /longer chain/],
  ])('the certificate "%s" fails, and no query is sent', async (key, reason) => {
    expect(await attempt(kind, certificates[key], PKIX)).toMatch(reason);
  });

  test('without a name, the certificate must be for the address', async () => {
    const open = async (key) =>
      upstreamsFor(trusted).open((await serve(kind, certificates[key])).route, PKIX, bootstrapFrom());
    expect((await open('address')).pkix).toBe(true);
    await expect(open('good')).rejects.toThrow('is not for 127.0.0.1');
  });

  test('with no demands, an untrusted server is used and reported as that', async () => {
    expect(await attempt(kind, certificates.untrusted, NOTHING)).toEqual({ pkix: false, dane: false });
  });
});

test('an unencrypted route meets no demand', async () => {
  expect(await attempt('tcp', certificates.good, { required: ['either'] })).toMatch('without encryption');
});

describe('DANE', () => {
  const own = (key, ...fields) => tlsa(certificates[key].certFile, ...fields);
  const issuers = (key, ...fields) => tlsa(certificates[key].issuerFile, ...fields);
  const withRecords = async (key, ...records) =>
    attempt('tls', certificates[key], DANE, await Promise.all(records));
  const passed = { dane: true };

  test.each([
    [0, 0],
    [0, 1],
    [0, 2],
    [1, 0],
    [1, 1],
    [1, 2],
  ])('DANE-EE with selector %i and matching type %i ignores issuer, name and dates', async (...fields) => {
    expect(await withRecords('untrustedExpired', own('untrustedExpired', 3, ...fields))).toEqual({
      pkix: false,
      dane: true,
    });
  });

  test.each(['tls', 'h2', 'quic'])(
    'over %s, only a secure record that matches lets a query out',
    async (kind) => {
      const [right, wrong] = [await own('good', 3, 1, 1), await own('untrusted', 3, 1, 1)];
      expect(await attempt(kind, certificates.good, DANE, [wrong, right])).toMatchObject(passed);
      expect(await attempt(kind, certificates.good, DANE, [wrong])).toMatch('matches no TLSA record');
      expect(await attempt(kind, certificates.good, DANE, [right], { secure: false })).toMatch(
        'not known to be secure',
      );
      expect(await attempt(kind, certificates.good, DANE, [])).toMatch('no usable TLSA record');
    },
  );

  test('DANE-TA needs no trusted root, but the name and the constraints count', async () => {
    expect(await withRecords('untrusted', issuers('untrusted', 2, 1, 1))).toMatchObject(passed);
    expect(await withRecords('untrustedMisnamed', issuers('untrustedMisnamed', 2, 0, 1))).toMatch(
      'is not for',
    );
    expect(await withRecords('untrustedOutside', issuers('untrustedOutside', 2, 0, 1))).toMatch(/permitted/i);
    expect(await withRecords('untrusted', own('untrusted', 2, 0, 1))).toMatch('matches no');
  });

  test('an anchor that the server leaves out must be whole in the record', async () => {
    expect(await withRecords('untrusted', tlsa(stranger.caFile, 2, 0, 0))).toMatchObject(passed);
    expect(await withRecords('untrusted', tlsa(stranger.caFile, 2, 0, 1))).toMatch('matches no');
  });

  test.each([0, 2])(
    'with usage %i, an anchor that is in the chain but signed nothing is worthless',
    async (usage) => {
      const certificate = await trusted.issue({ names });
      await appendFile(certificate.certFile, await readFile(certificates.good.issuerFile));
      expect(await attempt('quic', certificate, DANE, [await issuers('good', usage, 0, 1)])).toMatch(
        'but comes from no',
      );
    },
  );

  test('PKIX-EE and PKIX-TA also need PKIX', async () => {
    expect(await withRecords('good', own('good', 1, 1, 1))).toMatchObject(passed);
    expect(await withRecords('good', issuers('good', 0, 1, 1))).toMatchObject(passed);
    expect(await withRecords('good', tlsa(trusted.caFile, 0, 0, 1))).toMatchObject(passed);
    expect(await withRecords('untrusted', own('untrusted', 1, 1, 1))).toMatch('no trusted authority');
    expect(await withRecords('untrusted', issuers('untrusted', 0, 1, 1))).toMatch('no trusted authority');
  });

  test('only the strongest usable digest counts (RFC 7671 §9)', async () => {
    const weak = own('good', 3, 1, 1);
    expect(await withRecords('good', weak, own('untrusted', 3, 1, 2))).toMatch('matches no');
    expect(
      await withRecords('good', weak, own('untrusted', 3, 0, 2), '3 1 2 abcd', '3 1 9 abcd'),
    ).toMatchObject(passed);
  });

  test('"either" takes one proof, and two demands take both', async () => {
    const records = [await own('untrusted', 3, 1, 1)];
    const run = (demands, given = records) => attempt('tls', certificates.untrusted, demands, given);
    expect(await run({ required: ['either'] })).toEqual({ pkix: false, dane: true });
    expect(await run({ required: [], tryDane: true })).toEqual({ pkix: false, dane: true });
    expect(await run({ required: ['either'] }, [])).toMatch(/no trusted authority, and has no usable TLSA/);
    expect(await run({ required: ['pkix', 'dane'] })).toMatch('no trusted authority');
  });

  test('an open connection is checked again when its records expire, and may carry their look-up', async () => {
    const server = await serve('tls', certificates.untrusted);
    const [route, upstreams] = [{ ...server.route, name: NAME }, upstreamsFor(trusted)];
    let data = await own('untrusted', 3, 1, 1);
    const bootstrap = async (name, type) => {
      await ask(await upstreams.open(route, NOTHING, bootstrap), 'tlsa.');
      return bootstrapFrom(`${name} TLSA ${data}`, { expiresAt: Date.now() })(name, type);
    };
    const channel = await upstreams.open(route, DANE, bootstrap);
    data = await own('good', 3, 1, 1);
    await expect(ask(channel)).rejects.toThrow('matches no TLSA record');
    expect(server.queries.map(({ questions }) => String(questions[0].name))).toEqual(['tlsa.', 'tlsa.']);
  });
});
