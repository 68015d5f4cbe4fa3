/** What the demo shows. Each exhibit is a zone, and commands to try on it. */

export const SERVERS = {
  /** The root is delegation-only, so its server's address is signed by another zone. */
  root: { host: 'root.example.', address: '127.0.0.2' },
  registry: { host: 'ns.example.', address: '127.0.0.3' },
  hosting: { host: 'hosting.example.', address: '127.0.0.4' },
  /** Takes queries only over TLS. */
  encrypted: { host: 'dot.example.', address: '127.0.0.5' },
  backup: { host: 'backup.example.', address: '127.0.0.6' },
} as const;

export type ServerName = keyof typeof SERVERS;

export interface Stage {
  readonly serverPort: number;
  readonly tlsPort: number;
  /** The shell command for these arguments of `zonecut`, aimed at the demo. */
  readonly zonecut: (args: string) => string;
  /** The same for a subcommand of `zonecut log`, and its options. */
  readonly audit: (subcommand: string, ...options: string[]) => string;
  /** The same for `zonecut scan` of the registry's zone. */
  readonly scan: (child: string) => string;
  /** The file from which the parent includes this exhibit's delegation, quoted for a shell. */
  readonly delegationFile: string;
}

export interface Step {
  readonly caption: string;
  readonly command: string;
}

export interface Exhibit {
  readonly zone: string;
  readonly server: ServerName;
  /** Serves the zone too, and is in the zone's own NS set. */
  readonly secondary?: ServerName;
  /** Zone text, beside the SOA and NS. */
  readonly records: string;
  /** What the parent publishes beside the DS. Default: NS. */
  readonly delegation?: (ports: Pick<Stage, 'tlsPort'>) => string;
  readonly delegationTtl?: number;
  /** Its key has the DELEGATION_ONLY flag. */
  readonly delegationOnly?: boolean;
  /** Zone text that it signs in spite of the flag. */
  readonly breach?: string;
  /** It has a new key, and asks for its DS by CDS. A secondary still asks for that of an abandoned key. */
  readonly rollover?: boolean;
  /** Alters the zone's text after it is signed. */
  readonly tamper?: (signed: string) => string;
  readonly steps: (stage: Stage) => Step[];
}

/** A zone comes after its children, whose DS records it needs. */
export const EXHIBITS: readonly Exhibit[] = [
  {
    zone: 'secure.example.',
    server: 'hosting',
    // The console must show this text as text.
    records: 'www A 192.0.2.1\nscript TXT "<script>alert(1)</script>"',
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
  {
    zone: 'shop.cheat.',
    server: 'hosting',
    records: 'www A 192.0.2.5',
    steps: ({ zonecut }) => [
      {
        caption:
          'DELEGATION_ONLY: the key of the TLD "cheat" promises that it only delegates, as it does here.',
        command: zonecut('query www.shop.cheat'),
      },
    ],
  },
  {
    zone: 'cheat.',
    server: 'registry',
    records: '',
    delegationOnly: true,
    breach: 'www.bank A 203.0.113.66',
    steps: ({ zonecut, audit }) => [
      {
        caption:
          "The TLD cheats, and signs a child's address itself. The signature is good, but it is refused.",
        command: zonecut('query www.bank.cheat'),
      },
      {
        caption: 'The transparency log now has the evidence.',
        command: audit('watch', '--zone bank.cheat --from 0 --once'),
      },
      {
        caption: "Anyone who has the root's key can verify the log, and every signature in it.",
        command: audit('verify'),
      },
    ],
  },
  {
    zone: 'rolling.example.',
    server: 'hosting',
    records: 'www A 192.0.2.6',
    rollover: true,
    steps: ({ zonecut }) => [
      {
        caption: 'The scanner watches the children of "example" for the registry, and has a verdict on each.',
        command: zonecut('scanner list'),
      },
      {
        caption: 'A key rollover: this child asks by CDS for a second DS record, and may have it.',
        command: zonecut('scanner show rolling.example'),
      },
    ],
  },
  {
    zone: 'lagging.example.',
    server: 'hosting',
    secondary: 'backup',
    records: 'www A 192.0.2.7',
    delegation: () => `@ NS ${SERVERS.hosting.host}\n@ NS ${SERVERS.backup.host}`,
    rollover: true,
    steps: ({ scan }) => [
      {
        caption:
          'A lagging server still asks for a key that was given up. Nothing may change until both agree.',
        command: scan('lagging.example'),
      },
    ],
  },
  {
    zone: 'moving.example.',
    server: 'hosting',
    secondary: 'backup',
    records: 'www A 192.0.2.8\n@ CSYNC 0 0 NS',
    steps: ({ zonecut, serverPort }) => [
      {
        caption: 'CSYNC: this child asks for a second name server, once the registry has approved.',
        command: zonecut('scanner show moving.example'),
      },
      { caption: 'Approve it.', command: zonecut('scanner approve moving.example') },
      {
        caption: 'The audit trail has each step.',
        command: zonecut('scanner history moving.example'),
      },
      {
        caption: 'The brake holds the rollover and the move. Let both go through.',
        command: zonecut('scanner resume'),
      },
      {
        caption: 'Seconds later the registry has both DS records, with a short TTL at first.',
        command: zonecut(`query rolling.example DS @${SERVERS.registry.address}:${serverPort}`),
      },
      { caption: 'Neither child asks for anything more.', command: zonecut('scanner list') },
    ],
  },
];
