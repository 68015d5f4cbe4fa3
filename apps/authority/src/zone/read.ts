import { breachBy } from '@zonecut/dnssec';
import {
  type Name,
  RRSIG,
  RRType,
  type ResourceRecord,
  TextError,
  attempt,
  canonicalRdata,
  readZoneFile,
  toOctetString,
  typeName,
} from '@zonecut/wire';
import type { RRset } from './rrset.ts';
import { type ZoneFacts, objectionTo } from './rules.ts';
import { Zone } from './zone.ts';

export interface ZoneSource extends Omit<ZoneFacts, 'typesAt'> {
  readonly file: string;
  readonly delegationOnly: boolean;
}

/** The different records of one name: by type, then by canonical RDATA (RFC 2181 §5). */
type Owned = Map<number, Map<string, ResourceRecord>>;

/** Throws a `TextError` that names the file, and the line if one is at fault. `onFile` hears of each file first. */
export async function readZone(source: ZoneSource, onFile?: (path: string) => void): Promise<Zone> {
  const { apex, file } = source;
  const places = new Map<ResourceRecord, string>();
  const records = await readZoneFile(file, {
    origin: apex,
    onFile,
    onRecord: (record, place) => places.set(record, place),
  });
  const owners = groupByOwner(records);
  const typesAt = ({ key }: Name): Map<number, number> =>
    new Map([...(owners.get(key) ?? [])].map(([type, { size }]) => [type, size]));

  const facts = { ...source, typesAt };
  for (const [record, place] of places) {
    const objection = objectionTo(record, facts);
    if (objection) throw new TextError(`${place}: ${objection}`);
  }
  // NS is not demanded: a zone that only DELEG delegates needs none (draft-ietf-deleg §6.2).
  if (!typesAt(apex).has(RRType.SOA))
    throw new TextError(`${file}: there is no SOA record at ${apex.toString()}`);
  const zone = new Zone(apex, [...owners.values()].flatMap(toRRsets));
  if (source.delegationOnly) refuseBreaches(zone, places);
  return zone;
}

/** Only what would be signed counts, so glue is fine until its delegation goes (draft-pwouters-powerbind-01 §10). */
function refuseBreaches(zone: Zone, places: ReadonlyMap<ResourceRecord, string>): void {
  for (const [record, place] of places) {
    const breach = zone.isAuthoritative(record) && breachBy(zone.apex, record);
    if (!breach) continue;
    const subject = `${record.name.toString()} ${typeName(record.type)}`;
    throw new TextError(`${place}: ${subject} ${breach}, so a delegation-only zone may not sign it`);
  }
}

function groupByOwner(records: readonly ResourceRecord[]): Map<string, Owned> {
  const owners = new Map<string, Owned>();
  for (const record of records) {
    const { name, type, rdata } = record;
    const owned = owners.get(name.key) ?? (new Map() as Owned);
    const different = owned.get(type) ?? new Map<string, ResourceRecord>();
    different.set(toOctetString(attempt(() => canonicalRdata(type, rdata)) ?? rdata), record);
    owners.set(name.key, owned.set(type, different));
  }
  return owners;
}

/** An RRset has one TTL, the lowest that its records were given (RFC 2181 §5.2). */
function toRRsets(owned: Owned): RRset[] {
  const signatures = [...(owned.get(RRType.RRSIG)?.values() ?? [])].map(({ rdata }) => rdata);
  return [...owned].flatMap(([type, different]) => {
    const records = [...different.values()];
    if (type === RRType.RRSIG || !records[0]) return [];
    return {
      name: records[0].name,
      type,
      ttl: records.reduce((lowest, { ttl }) => Math.min(lowest, ttl), Infinity),
      rdatas: records.map(({ rdata }) => rdata),
      signatures: signatures.filter((rdata) => RRSIG.decode(rdata).typeCovered === type),
    };
  });
}
