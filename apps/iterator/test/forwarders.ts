/** A signed lab with Unbound in front of it, on plain DNS, DoT and DoH, for Zonecut to forward to. */

import {
  claimPort,
  corruptSignatures,
  createAuthority,
  duringTest,
  runTool,
  startLab,
  startScripted,
  startUnbound,
  startZonecut,
} from '@zonecut/lab';
import { afterAll, beforeAll } from 'vitest';
import { pass, resolverAt } from './scene.ts';

/** `dns.example` has a right TLSA record, `wrong.example` a wrong one, `dns.unsigned` a right but insecure one. */
const NAMES = ['dns.example', 'wrong.example', 'dns.unsigned', 'no-tlsa.example'];

export function useUnbound() {
  const stage = {};
  const running = [];
  beforeAll(async () => {
    const authority = await createAuthority();
    const certificate = await authority.issue({ names: NAMES, addresses: ['127.0.0.1'] });
    const [tls, https] = [await claimPort(), await claimPort()];
    const fingerprint = await runTool('openssl', [
      'x509',
      '-in',
      certificate.certFile,
      '-noout',
      '-fingerprint',
      '-sha256',
    ]);
    const tlsa = `TLSA 3 0 1 ${fingerprint.split('=')[1].replaceAll(':', '').trim()}`;
    const server = { software: 'nsd', script: pass };
    const lab = await startLab({
      '.': { servers: [{ software: 'nsd' }] },
      'example.': {
        records: `*.www A 192.0.2.1
          alias CNAME a.www.unsigned.
          bogus A 192.0.2.66
          dns A 127.0.0.1
          _${tls}._tcp.dns ${tlsa}
          _${tls}._tcp.wrong TLSA 3 0 1 ${'00'.repeat(32)}
          _dns.dns SVCB 1 dns alpn=dot port=${tls}`,
        tamper: corruptSignatures('A', 'bogus.example.'),
        servers: [server],
      },
      'unsigned.': { records: `*.www A 192.0.2.2\n_${tls}._tcp.dns ${tlsa}`, sign: false, servers: [server] },
    });
    const unbound = await startUnbound(lab.roots, [
      ...[tls, https].map((port) => `interface: 127.0.0.1@${port}`),
      `tls-port: ${tls}`,
      `https-port: ${https}`,
      `tls-service-pem: "${certificate.certFile}"`,
      `tls-service-key: "${certificate.keyFile}"`,
      'log-queries: yes',
    ]);
    running.push(unbound, lab, authority);
    Object.assign(stage, { lab, unbound, caFile: authority.caFile, ports: { tls, https } });
  });
  afterAll(() => Promise.all(running.map((each) => each.stop())));

  return {
    stage,
    /** A Zonecut that trusts the lab and Unbound's certificate. */
    async start(iterator) {
      const zonecut = await duringTest(
        startZonecut({ iterator: { ...stage.lab.roots, upstreamCa: stage.caFile, ...iterator } }),
      );
      const forwarded = (transport) =>
        zonecut.metric('zonecut_iterator_forwarded_queries_total', { transport });
      return { zonecut, forwarded, ...resolverAt(zonecut) };
    },
    /** An unencrypted way to Unbound that records what it is asked. */
    plain: (script = pass) => duringTest(startScripted(script, { behind: stage.unbound })),
    /** Whether the name has been sent to Unbound or to the lab's servers. Each test uses names of its own. */
    hasLeft: (name) =>
      stage.unbound.log().includes(name) ||
      stage.lab.zone('example.').server.queries.some(({ question }) => question.name.toString() === name),
  };
}
