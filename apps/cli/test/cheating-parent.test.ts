/** Each way in which a parent can cheat is refused or logged, and an auditor verifies the log. */

import { ask, runZonecut, startLab, startNats, startZonecut } from '@zonecut/lab';
import { extendedErrors, formatRdata, rcodeName } from '@zonecut/wire';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';

const FLOOR_MS = 5000;
const [HONEST, FORGED] = ['192.0.2.1', '192.0.2.66'];
const FLAGGED = { keys: { first: 'flagged' } };

const [top, middle, bottom] = [{ software: 'nsd' }, { software: 'nsd' }, { software: 'nsd' }];
const child = (changes = {}) => ({ records: `@ A ${HONEST}`, servers: [bottom], ...changes });
const CHANGED = ['unflagged.free.', 'unsigned.free.', 'unknown.free.', 'watched.free.'];
const CHILDREN = ['victim.cheat.', 'skipped.free.', 'denied.free.', 'hollow.free.', ...CHANGED];

let lab, nats;
const setups = {};
const running = [];

async function resolve({ gateway }, name) {
  const reply = await ask(gateway, name, 'A');
  const [record] = reply.answer;
  const errors = extendedErrors(reply.edns).map(({ code, text }) => ` EDE ${code}: ${text}`);
  return (record ? formatRdata(record.type, record.rdata) : rcodeName(reply.rcode)) + errors.join('');
}

const audit = (log, command, ...args) =>
  runZonecut(['log', command, log.adminUrl, '--config', log.configFile, ...args]);

beforeAll(async () => {
  lab = await startLab({
    '.': { servers: [top] },
    'cheat.': { ttl: 5, sign: FLAGGED, servers: [middle] },
    'free.': { ttl: 5, sign: { denial: 'opt-out' }, servers: [middle] },
    'victim.cheat.': child(),
    'skipped.free.': child({ sign: FLAGGED }),
    'unflagged.free.': child({ sign: FLAGGED }),
    'unsigned.free.': child({ sign: FLAGGED }),
    'unknown.free.': child({ sign: FLAGGED }),
    'watched.free.': child(),
    'denied.free.': child({ sign: FLAGGED }),
    'hollow.free.': child(),
    'www.hollow.free.': child({ servers: [{ software: 'nsd' }] }),
  });
  nats = await startNats();
  const iterator = { ...lab.roots, watch: ['watched.free', 'hollow.free'] };
  const start = async (settings, services?) =>
    running[running.push(await startZonecut(settings, services)) - 1];
  const onNats = (...services) => start({ bus: { url: nats.url }, iterator }, services);
  const [single, gateway] = await Promise.all([
    start({ iterator }),
    onNats('gateway', 'cache'),
    onNats('iterator'),
  ]);
  setups.single = { gateway: single, startLog: () => single };
  setups.services = { gateway, startLog: () => onNats('translog') };
  for (const setup of Object.values(setups)) {
    for (const name of CHILDREN) expect(await resolve(setup, name), name).toBe(HONEST);
  }

  const seize = (zone) => lab.zone(zone).update({ delegation: () => `${zone} A ${FORGED}` });
  await seize('victim.cheat.');
  await seize('skipped.free.');
  await lab.zone('denied.free.').update({ delegation: () => '' });
  const { server, ds } = lab.zone('www.hollow.free.');
  const deeper = `www.hollow.free. NS ns1.www.hollow.free.\nns1.www.hollow.free. A ${server.ipv4}\n${ds}`;
  await lab.zone('hollow.free.').update({ delegation: () => deeper });
  await lab.zone('unflagged.free.').update({ sign: { keys: { first: 'active' } } });
  await lab.zone('unsigned.free.').update({ sign: false });
  await lab
    .zone('unknown.free.')
    .update({ delegation: ({ ns, glue }) => `${ns}${glue}unknown.free. DS 1 200 2 ${'00'.repeat(32)}` });
  await lab.zone('watched.free.').update({
    sign: { keys: { second: 'active' } },
    delegation: ({ ns, glue, ds }) => `${ns}watched.free. NS spy.cheat.\n${glue}${ds}`,
  });
  await sleep(FLOOR_MS);
}, 180_000);

afterAll(async () => {
  await Promise.all(running.map((each) => each.stop()));
  await Promise.all([nats?.stop(), lab?.stop()]);
});

describe.for([
  ['one process', 'single'],
  ['services on NATS, with the log down at first', 'services'],
])('%s', ([, which]) => {
  test("a flagged TLD that signs its child's name is refused", async () => {
    expect(await resolve(setups[which], 'victim.cheat.')).toMatch(
      /^SERVFAIL EDE 6: .*signed by cheat\., which is delegation-only/,
    );
  });

  test('a parent that skips a flagged zone is refused', async () => {
    expect(await resolve(setups[which], 'skipped.free.')).toMatch(
      /^SERVFAIL EDE 6: .*signed by free\., which may not skip the delegation-only zone skipped\.free\./,
    );
  });

  test('removing a flag, or replacing DS and NS sets, is allowed', async () => {
    for (const name of CHANGED) expect(await resolve(setups[which], name), name).toContain(HONEST);
  });

  test('so is denying a zone, or delegating below it', async () => {
    expect(await resolve(setups[which], '_443._tcp.denied.free.')).toBe('NXDOMAIN');
    expect(await resolve(setups[which], 'www.hollow.free.')).toBe(HONEST);
  });

  test('all of it is logged, and the log verifies', async () => {
    const log = await setups[which].startLog();
    const facts = [
      `cheat. signed victim.cheat. A ${FORGED}`,
      `free. skipped the delegation-only zone skipped.free. and signed skipped.free. A ${FORGED}`,
      'cheat. has the DELEGATION_ONLY flag',
      'unflagged.free. lost the DELEGATION_ONLY flag',
      'unsigned.free. lost the DELEGATION_ONLY flag',
      'the DS set of unknown.free. changed',
      'denied.free. lost the DELEGATION_ONLY flag',
      'the DS set of hollow.free. changed',
      'the DS set of watched.free. changed',
      'the NS set of watched.free. was seen to change',
    ];
    const missing = async () => {
      const { stdout } = await audit(log, 'watch', '--zone', '.', '--once', '--from', '0');
      return facts.filter((fact) => !stdout.includes(fact));
    };
    await expect.poll(missing, { interval: 500 }).toEqual([]);
    const { stdout } = await audit(log, 'watch', '--zone', 'victim.cheat', '--once');
    expect(facts.filter((fact) => stdout.includes(fact))).toEqual([facts[0], facts[2]]);
    expect(await audit(log, 'verify')).toMatchObject({ status: 0 });
  });
});
