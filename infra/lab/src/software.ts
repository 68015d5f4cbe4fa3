/** How to run each authoritative server on a set of zone files, unprivileged and without rate limits. */

import type { Host } from './network.ts';

export type Software = 'knot' | 'nsd' | 'bind';

export interface ZoneFile {
  readonly name: string;
  readonly path: string;
  /** Where the keys are, if the server is to sign what an UPDATE brings. */
  readonly keyFolder?: string;
}

/** In the form of the scanner's `key` settings. */
export interface TsigKey {
  readonly name: string;
  readonly algorithm: string;
  readonly secret: string;
}

interface Setting extends Host {
  readonly folder: string;
  readonly port: number;
  readonly zones: readonly ZoneFile[];
  /** Allows UPDATE and AXFR. */
  readonly key?: TsigKey;
}

interface Recipe {
  readonly command: string;
  /** The path of the configuration file comes after these. */
  readonly args: readonly string[];
  /** Appears in the log when a zone file is refused. The server would run on without the zone. */
  readonly loadFailure: RegExp;
  configuration(setting: Setting): string;
}

export const SOFTWARE: Record<Software, Recipe> = {
  knot: {
    command: 'knotd',
    args: ['-c'],
    loadFailure: /zone event 'load' failed/,
    configuration: ({ folder, ipv4, ipv6, port, zones, key }) => `
server:
  rundir: ${folder}
  listen: [${ipv4}@${port}, ${ipv6}@${port}]
  udp-workers: 1
  tcp-workers: 1
  background-workers: 1
log:
  - target: stderr
    any: info
database:
  storage: ${folder}
${key ? knotUpdates(key) : ''}
template:
  - id: default
    zonefile-sync: -1
    journal-content: none
    ${key ? 'acl: updates' : ''}
zone:
${zones.map(knotZone).join('\n')}
`,
  },

  nsd: {
    command: 'nsd',
    args: ['-d', '-c'],
    loadFailure: /read with \d+ errors/,
    configuration: ({ folder, ipv4, ipv6, port, zones }) => `
server:
  ip-address: ${ipv4}@${port}
  ip-address: ${ipv6}@${port}
  username: ""
  database: ""
  pidfile: ""
  xfrdfile: ""
  xfrdir: ${folder}
  zonelistfile: ${folder}/zone.list
  rrl-size: 1
  rrl-ratelimit: 0
  rrl-whitelist-ratelimit: 0
remote-control:
  control-enable: no
${zones.map(({ name, path }) => `zone:\n  name: "${name}"\n  zonefile: ${path}`).join('\n')}
`,
  },

  bind: {
    command: 'named',
    args: ['-g', '-n', '1', '-c'],
    loadFailure: /not loaded due to errors/,
    configuration: ({ folder, ipv4, ipv6, port, zones, key }) => `
${key ? `key "${key.name}" { algorithm ${key.algorithm}; secret "${key.secret}"; };` : ''}
options {
  directory "${folder}";
  listen-on port ${port} { ${ipv4}; };
  listen-on-v6 port ${port} { ${ipv6}; };
  automatic-interface-scan no;
  pid-file none;
  session-keyfile none;
  recursion no;
  dnssec-validation no;
  notify no;
  check-names primary ignore;
  check-integrity no;
  max-records-per-type 0;
  ${key ? `allow-update { key "${key.name}"; }; allow-transfer { key "${key.name}"; };` : ''}
};
controls { };
${zones.map(bindZone).join('\n')}
`,
  },
};

function knotUpdates({ name, algorithm, secret }: TsigKey): string {
  return `
key:
  - id: ${name}
    algorithm: ${algorithm}
    secret: ${secret}
acl:
  - id: updates
    key: ${name}
    action: [update, transfer]
policy:
  - id: given-keys
    manual: on
    cds-cdnskey-publish: none`;
}

function knotZone({ name, path, keyFolder }: ZoneFile): string {
  const signing = keyFolder ? '\n    dnssec-signing: on\n    dnssec-policy: given-keys' : '';
  return `  - domain: "${name}"\n    file: ${path}${signing}`;
}

function bindZone({ name, path, keyFolder }: ZoneFile): string {
  return `zone "${name}" { type primary; file "${path}"; ${keyFolder ? `key-directory "${keyFolder}";` : ''} };`;
}
