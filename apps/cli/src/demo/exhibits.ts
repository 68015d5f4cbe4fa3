/** What the demo shows. Each exhibit is a zone below `example.`, and commands to try on it. */

export const SERVERS = {
  root: { host: 'ns.', address: '127.0.0.2' },
  registry: { host: 'ns.example.', address: '127.0.0.3' },
  hosting: { host: 'hosting.example.', address: '127.0.0.4' },
  /** Takes queries only over TLS. */
  encrypted: { host: 'dot.example.', address: '127.0.0.5' },
} as const;

export type ServerName = keyof typeof SERVERS;

export interface Stage {
  readonly serverPort: number;
  readonly tlsPort: number;
  /** The shell command for these arguments of `zonecut`, aimed at the demo. */
  readonly zonecut: (args: string) => string;
  /** The file from which the registry includes this exhibit's delegation, quoted for a shell. */
  readonly delegationFile: string;
}

export interface Step {
  readonly caption: string;
  readonly command: string;
}

export interface Exhibit {
  readonly zone: string;
  readonly server: ServerName;
  /** Zone text, beside the SOA and NS. */
  readonly records: string;
  /** What the registry publishes beside the DS. Default: NS. */
  readonly delegation?: (ports: Pick<Stage, 'tlsPort'>) => string;
  readonly delegationTtl?: number;
  /** Alters the zone's text after it is signed. */
  readonly tamper?: (signed: string) => string;
  readonly steps: (stage: Stage) => Step[];
}

export const EXHIBITS: readonly Exhibit[] = [
  {
    zone: 'secure.example.',
    server: 'hosting',
    records: 'www A 192.0.2.1',
    steps: ({ zonecut, serverPort }) => [
      {
        caption: 'A secure name: the reply has the "ad" flag.',
        command: zonecut('query www.secure.example'),
      },
      {
        caption: 'What its server says of itself (AUTHINFO).',
        command: zonecut(`query secure.example AUTHINFO @${SERVERS.hosting.address}:${serverPort} --short`),
      },
    ],
  },
  {
    zone: 'bogus.example.',
    server: 'hosting',
    records: 'www A 192.0.2.2',
    tamper: (signed) => signed.replace('192.0.2.2', '203.0.113.66'),
    steps: ({ zonecut }) => [
      {
        caption: 'A bogus name: its address was changed after signing. SERVFAIL, with the reason.',
        command: zonecut('query www.bogus.example'),
      },
    ],
  },
  {
    zone: 'private.example.',
    server: 'encrypted',
    records: 'www A 192.0.2.3',
    delegation: ({ tlsPort }) =>
      `@ DELEG 1 ${SERVERS.encrypted.host} alpn=dot port=${tlsPort} ipv4hint=${SERVERS.encrypted.address}`,
    steps: ({ zonecut }) => [
      {
        caption: 'DELEG: this zone has no NS delegation, and its server is asked over TLS.',
        command: zonecut('explain www.private.example --no-cache'),
      },
    ],
  },
  {
    zone: 'ghost.example.',
    server: 'hosting',
    records: 'www 1d A 192.0.2.4',
    delegationTtl: 5,
    steps: ({ zonecut, delegationFile }) => [
      {
        caption: 'A ghost domain: its address may be cached for a day, its delegation for 5 seconds.',
        command: zonecut('query www.ghost.example'),
      },
      {
        caption: 'Have the registry revoke it. Its own server goes on answering.',
        command: `echo > ${delegationFile}`,
      },
      {
        caption: 'Within ten seconds it is NXDOMAIN, cached address or not.',
        command: zonecut('query www.ghost.example'),
      },
    ],
  },
];
