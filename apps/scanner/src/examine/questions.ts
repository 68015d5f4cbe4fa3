/** What each server is asked. */

import type { scannerV1 } from '@zonecut/contracts';
import type { SignedRRset } from '@zonecut/dnssec';
import { CSYNC, Name, RRType } from '@zonecut/wire';
import type { Case } from '../decide/case.ts';
import { cdsStatusQuo, type Backing, type CdsAnswer } from '../decide/cds.ts';
import { unusable, type CsyncAnswer } from '../decide/csync-request.ts';
import { latest } from '../decide/replay.ts';
import { ownHosts } from '../parent/delegation.ts';
import { Fault, MAX_NAME_SERVERS } from './limits.ts';
import { textsOf } from './views.ts';
import type { Witness } from './witness.ts';

export async function askCds(witness: Witness, subject: Case): Promise<CdsAnswer> {
  const { zone, trust, policy } = subject;
  const cds = policy.accept === 'cdnskey' ? undefined : (await witness.ask(zone, RRType.CDS)).rrset;
  const cdnskey = policy.accept === 'cds' ? undefined : (await witness.ask(zone, RRType.CDNSKEY)).rrset;
  const published = [cds ?? [], cdnskey ?? []].flat().filter(({ rdatas }) => rdatas.length > 0);
  const keys = trust.kind === 'secure' || published.length > 0 ? await witness.keys() : [];
  const answer = { cds: cds?.rdatas ?? [], cdnskey: cdnskey?.rdatas ?? [], keys };
  if (cdsStatusQuo(answer, subject) !== undefined) return answer;
  return { ...answer, backing: await askBacking(witness, published, subject) };
}

async function askBacking(
  witness: Witness,
  published: readonly SignedRRset[],
  { trust, now }: Case,
): Promise<Backing> {
  const signing = await witness.signing();
  const keys = trust.kind === 'secure' ? signing.keys.filter((key) => witness.isEntryKey(key)) : signing.keys;
  const perSet = await Promise.all(published.map((rrset) => witness.signaturesOver(rrset, keys)));
  const inceptions = perSet.flat().map(({ signature }) => signature.inception);
  return {
    signing,
    signedByEntryKey: trust.kind === 'secure' && perSet.every((valid) => valid.length > 0),
    inception: inceptions.length > 0 ? latest(inceptions) : Math.floor(now / 1000),
  };
}

/** RFC 7477 §3.1. Most children have no CSYNC record, so a first query for it comes before the procedure. */
export async function askCsync(witness: Witness, { zone, trust, delegation }: Case): Promise<CsyncAnswer> {
  const read = async (): Promise<CsyncAnswer['records']> =>
    (await witness.ask(zone, RRType.CSYNC)).rrset.rdatas.map((rdata) => CSYNC.decode(rdata));
  const glimpse = await read();
  if (glimpse.length === 0 || trust.kind !== 'secure') return { records: glimpse };

  const { serial, verified } = await witness.soa();
  const records = await read();
  const [record] = records;
  if (!record || !verified || unusable(records) !== undefined) return { records };

  const ns = record.types.includes(RRType.NS)
    ? textsOf((await witness.ask(zone, RRType.NS)).rrset)
    : delegation.ns;
  if (ns.length > MAX_NAME_SERVERS)
    throw new Fault('invalid', `it lists more than ${MAX_NAME_SERVERS} name servers`);
  const addressTypes = record.types.filter((type) => type !== RRType.NS);
  const addresses: scannerV1.Glue[] = [];
  for (const name of ownHosts({ ...delegation, ns })) {
    const found: string[] = [];
    for (const type of addressTypes)
      found.push(...textsOf((await witness.ask(Name.parse(name), type)).rrset));
    addresses.push({ name, addresses: found });
  }
  const { serial: finalSerial } = await witness.soa();
  return {
    records,
    data: { record, serial, finalSerial, inception: verified.signature.inception, ns, addresses },
  };
}
