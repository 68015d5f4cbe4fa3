/** Certificate authorities and their certificates, made by openssl. */

import { appendFile, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { createFolder, removeFolder, runTool } from './programs.ts';

export interface CertificateSpec {
  readonly names?: readonly string[];
  readonly addresses?: readonly string[];
  /** For TLS clients, and not for servers. */
  readonly client?: boolean;
  /** Its validity ended before it was made. */
  readonly expired?: boolean;
  /** It may sign others. */
  readonly ca?: boolean;
  /** Signs in place of the root, whether it may or not, and follows in `certFile`. */
  readonly issuer?: Certificate;
  /** More lines for openssl's x509v3_config. */
  readonly extensions?: readonly string[];
}

export interface Certificate {
  /** PEM, without the root. */
  readonly certFile: string;
  readonly keyFile: string;
}

export interface Authority {
  readonly caFile: string;
  issue(spec: CertificateSpec): Promise<Certificate>;
  stop(): Promise<void>;
}

const NEW_KEY = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes'];
const CA_EXTENSIONS = ['basicConstraints=critical,CA:TRUE', 'keyUsage=critical,keyCertSign'];

export async function createAuthority(): Promise<Authority> {
  const folder = await createFolder('authority');
  let count = 0;

  async function create(spec: CertificateSpec, signer?: Certificate): Promise<Certificate> {
    const base = join(folder, String(count++));
    const [certFile, keyFile, extFile] = [`${base}.pem`, `${base}.key`, `${base}.ext`];
    await writeFile(extFile, extensionsOf(spec).join('\n'));
    const subject = `/CN=${base.split('/').slice(-2).join(' ')}`;
    const request = await runTool('openssl', ['req', ...NEW_KEY, '-keyout', keyFile, '-subj', subject]);
    const signing = signer ? ['-CA', signer.certFile, '-CAkey', signer.keyFile] : ['-key', keyFile];
    const args = ['-req', '-days', spec.expired ? '-1' : '30', '-extfile', extFile, '-out', certFile];
    await runTool('openssl', ['x509', ...args, ...signing], { input: request });
    if (spec.issuer) await appendFile(certFile, await readFile(spec.issuer.certFile));
    return { certFile, keyFile };
  }

  const root = await create({ ca: true });
  return {
    caFile: root.certFile,
    issue: (spec) => create(spec, spec.issuer ?? root),
    stop: () => removeFolder(folder),
  };
}

function extensionsOf({
  names = [],
  addresses = [],
  client,
  ca,
  extensions = [],
}: CertificateSpec): string[] {
  const subjects = [...names.map((name) => `DNS:${name}`), ...addresses.map((address) => `IP:${address}`)];
  const endEntity = ['basicConstraints=CA:FALSE', `extendedKeyUsage=${client ? 'clientAuth' : 'serverAuth'}`];
  return [
    ...(ca ? CA_EXTENSIONS : endEntity),
    ...(subjects.length > 0 ? [`subjectAltName=${subjects.join(',')}`] : []),
    ...extensions,
  ];
}
