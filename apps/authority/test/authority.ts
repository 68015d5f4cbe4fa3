import { parseConfig } from '@zonecut/config';
import { exchange } from '@zonecut/lab';
import { silentTelemetry } from '@zonecut/telemetry';
import { parseListenUrl } from '@zonecut/transport';
import {
  EdnsFlag,
  Flag,
  Name,
  RRSIG,
  RRType,
  createMessage,
  extendedErrors,
  parseType,
  rcodeName,
  typeName,
} from '@zonecut/wire';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startAuthority } from '../src/index.ts';

export const PREAMBLE =
  '$TTL 3600\n@ SOA ns.elsewhere. admin.elsewhere. 1 1h 1h 1w 300\n@ NS ns.elsewhere.\n';

/** A tree with each thing that RFC 1034 §4.3.2, RFC 4592 and RFC 6672 treat apart. */
export const TREE = `
www A 192.0.2.1
www AAAA 2001:db8::1
MiXed MX 10 WWW
a.b.empty TXT "below two empty non-terminals"
*.wild A 192.0.2.2
host.wild TXT "no address"
x.ent.wild TXT "blocks the wildcard"
sub.*.hollow TXT "makes an empty wildcard"
*.alias CNAME www
cname CNAME www
chain CNAME cname
dangling CNAME nothing
towild CNAME any.wild
outward CNAME www.elsewhere.
tochild CNAME www.insecure
dname DNAME wild
long DNAME ${'x'.repeat(63)}.${'y'.repeat(63)}.${'z'.repeat(63)}.elsewhere.
secure NS ns.secure
secure DS 1 13 2 ${'ab'.repeat(32)}
ns.secure A 192.0.2.53
insecure NS ns.insecure
ns.insecure A 192.0.2.54
deep.under NS ns.elsewhere.
`;

/** `zones` maps each apex to its records, or to more keys of its entry with `records` among them. */
export async function prepare(zones, settings = {}) {
  const folder = await mkdtemp(join(tmpdir(), 'authority-'));
  const entries = [];
  for (const [name, zone] of Object.entries(zones)) {
    const {
      records,
      file = join(folder, `${name}zone`),
      ...rest
    } = typeof zone === 'string' ? { records: zone } : zone;
    if (records !== undefined) await writeFile(file, PREAMBLE + records);
    entries.push({ name, file, ...rest });
  }
  const authority = { listen: ['udp://127.0.0.1:0', 'tcp://127.0.0.1:0'], zones: entries, ...settings };
  const config = parseConfig({ dataDir: join(folder, 'data'), authority });
  return { folder, config, stop: () => rm(folder, { recursive: true }) };
}

export async function serve(zones, settings) {
  const prepared = await prepare(zones, settings);
  const telemetry = silentTelemetry();
  const errors = [];
  telemetry.log.error = (line) => errors.push(line);
  const authority = await startAuthority({ config: prepared.config, telemetry }).catch(async (error) => {
    await prepared.stop();
    throw error;
  });
  const at = Object.fromEntries(authority.urls.map(parseListenUrl).map((url) => [url.protocol, url]));
  return {
    ...prepared,
    ...at,
    errors,
    ask: (line, options) => exchange(at.udp, query(line, options)),
    stop: () => authority.stop().then(prepared.stop),
  };
}

/** From a line such as `example. DS DO DE`. */
export function query(line, edns = {}) {
  const [name, type, ...flagNames] = line.split(' ');
  const flags = flagNames.reduce((bits, flag) => bits | EdnsFlag[flag], 0);
  return createMessage({
    questions: [{ name: Name.parse(name), type: parseType(type), class: 1 }],
    edns: edns ? { udpSize: 1232, version: 0, flags, options: [], ...edns } : undefined,
  });
}

/** A reply in one line: the header, then each section's RRsets, with `+` after those that are signed. */
export function outline({ rcode, flags, answer, authority, additional, edns }) {
  const section = (records) => {
    const isSigned = ({ name, type }) =>
      records.some(
        (other) =>
          other.type === RRType.RRSIG &&
          other.name.equals(name) &&
          RRSIG.decode(other.rdata).typeCovered === type,
      );
    const data = records.filter(({ type }) => type !== RRType.RRSIG);
    const texts = data.map(
      (record) => `${record.name} ${typeName(record.type)}${isSigned(record) ? '+' : ''}`,
    );
    return [...new Set(texts)].join(', ') || '-';
  };
  const header = [
    rcodeName(rcode),
    ...['AA', 'TC'].filter((flag) => flags & Flag[flag]),
    ...extendedErrors(edns).map(({ code }) => `EDE ${code}`),
  ];
  return [header.join(' '), ...[answer, authority, additional].map(section)].join(' | ');
}
