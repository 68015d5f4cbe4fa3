/** A gateway with all five listeners, and other people's clients for them. */

import { copyFile, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Authority, type Certificate, createAuthority, runTool, scratchFolder } from '@zonecut/lab';
import { type ListenUrl, formatListenUrl } from '@zonecut/transport';
import { afterAll, beforeAll } from 'vitest';
import { type Script, address, start } from './gateway.ts';

export const SUBJECT = { names: ['dns.example'], addresses: ['127.0.0.1'] };
export const DNS_MESSAGE = 'application/dns-message';

const listen = ['udp', 'tcp', 'tls', 'https', 'quic'].map((protocol) => `${protocol}://127.0.0.1:0`);

/** One authority, and one certificate from it, for the tests of a file. */
export function withCertificate() {
  const pki = {} as { authority: Authority; certificate: Certificate; ca: Buffer };
  beforeAll(async () => {
    pki.authority = await createAuthority();
    pki.certificate = await pki.authority.issue(SUBJECT);
    pki.ca = await readFile(pki.authority.caFile);
  });
  afterAll(() => pki.authority?.stop());

  async function startEncrypted(script: Script = address, gateway = {}, sections = {}) {
    const tls = { cert: pki.certificate.certFile, key: pki.certificate.keyFile, ...gateway.tls };
    const started = await start(script, { listen, ...gateway, tls }, {}, sections);
    const find = (wanted: string) => started.urls.find(({ protocol }) => protocol === wanted)!;
    return { ...started, tls: find('tls'), https: find('https'), quic: find('quic') };
  }

  /** Checks the certificate. The transport's flag goes last, as kdig wants it for QUIC. */
  async function kdig({ protocol, address, port }: ListenUrl, ...args: string[]) {
    const checks = [`+tls-ca=${pki.authority.caFile}`, '+tls-hostname=dns.example'];
    const flag = args.includes('+https-get') ? [] : [`+${protocol}`];
    const target = [`@${address}`, '-p', String(port), '+retry=0', '+timeout=20'];
    const text = await runTool('kdig', [...target, ...checks, ...args, ...flag]);
    return { text, octets: Number(/Received (\d+) B/.exec(text)?.[1]) };
  }

  /** `target` is a path, or a query string for the listener's own. */
  async function curl(url: ListenUrl, target: string, args: string[] = [], input?: Uint8Array) {
    const file = join(await scratchFolder(), 'body');
    const whole = target.startsWith('/')
      ? formatListenUrl({ ...url, path: target })
      : formatListenUrl(url) + target;
    const output = ['-sSg', '--noproxy', '*', '--cacert', pki.authority.caFile, '-D', '-', '-o', file];
    const upload = input ? ['--data-binary', '@-'] : [];
    const head = await runTool('curl', [...output, ...upload, ...args, whole], { input });
    const [, version, status] = [...head.matchAll(/^HTTP\/(\S+) (\d+)/gm)].at(-1)!;
    const headers = Object.fromEntries(
      [...head.matchAll(/^([\w-]+): (.*)\r$/gm)].map(([, key, value]) => [key, value]),
    );
    return { version, status: Number(status), headers, body: await readFile(file) };
  }

  return { pki, startEncrypted, kdig, curl };
}

export async function install({ certFile, keyFile }: Certificate, folder: string) {
  const files = { cert: join(folder, 'tls.crt'), key: join(folder, 'tls.key') };
  await copyFile(certFile, files.cert);
  await copyFile(keyFile, files.key);
  return files;
}
