import { KeyFlag, SigningKey, signerFor } from '@zonecut/dnssec';
import { DS, Name, RRType, formatRdata, type ResourceRecord } from '@zonecut/wire';

const ECDSA_P256 = 13;

/** Zone text for the start of a rollover: a fresh key, and CDS records for both it and the current one. */
export function rolloverRecords(zone: string, currentDs: readonly ResourceRecord[]): string {
  const { dnskey } = SigningKey.generate(ECDSA_P256, KeyFlag.ZONE | KeyFlag.SEP);
  const signers = [...currentDs.map(({ rdata }) => rdata), DS.encode(signerFor(Name.parse(zone), dnskey))];
  return [
    `@ DNSKEY ${formatRdata(RRType.DNSKEY, dnskey.rdata)}`,
    ...signers.map((rdata) => `@ CDS ${formatRdata(RRType.CDS, rdata)}`),
  ].join('\n');
}
