/** The data of a PROXY CONTROL option (draft-homburg-dnsop-codcp §5): a policy in a query, a report in a reply. */

import { WireError } from '../errors.ts';
import { Name } from '../name.ts';
import { fromOctetString, toOctetString } from '../octets.ts';
import type { RawParam } from '../rdata/fields/param-list.ts';
import { svcParams, type SvcParams } from '../rdata/fields/svc-params.ts';
import { WireReader } from '../reader.ts';
import { WireWriter } from '../writer.ts';

const SubOption = { SECCON: 1, TRANSPRIO: 2, SVCPARAM: 3, DOMAINNAME: 4, INFNAME: 5 } as const;

/** §5.1. */
const SecurityFlag = { U: 0x8000, UA: 0x4000, A: 0x2000, P: 0x1000, D: 0x0800 } as const;

const LEVEL_FLAGS = {
  'best-effort': 0,
  unencrypted: SecurityFlag.U,
  encrypted: SecurityFlag.UA,
  authenticated: SecurityFlag.A,
} as const;

/** §11. */
export const ProxyTransport = {
  DEFAULT: 0,
  DO53: 1,
  DO53_UDP: 2,
  DO53_TCP: 3,
  DOT: 4,
  DOH: 5,
  DOQ: 6,
} as const;

/** §5.2. Priority 0 is the highest. */
export const ProxyPriority = { DEFAULT: 128, FORBIDDEN: 255 } as const;

/** Printable ASCII, and no longer than any system allows. */
const INTERFACE_NAME = /^[!-~]{1,255}$/;

export interface ProxyControl {
  readonly level: keyof typeof LEVEL_FLAGS;
  /** Only with the level `authenticated`. With neither, either will do. */
  readonly pkix: boolean;
  readonly dane: boolean;
  /** None means every transport, at the default priority. */
  readonly priorities: readonly { readonly transport: number; readonly priority: number }[];
  /** `ipv4hint` and `ipv6hint` are the very addresses to use, not hints (§5.3). */
  readonly params: SvcParams;
  readonly name?: Name;
  readonly interface?: string;
}

export function createProxyControl(fields: Partial<ProxyControl>): ProxyControl {
  return { level: 'best-effort', pkix: false, dane: false, priorities: [], params: {}, ...fields };
}

/** Whether the option picks a resolver, rather than asking for those that the proxy knows (§5.4). */
export function namesUpstream({ name, params }: ProxyControl): boolean {
  return name !== undefined || params.ipv4hint !== undefined || params.ipv6hint !== undefined;
}

/** Throws a `WireError` for anything malformed or not understood: a constraint must never be skipped. */
export function decodeProxyControl(data: Uint8Array): ProxyControl {
  const reader = WireReader.ofRdata(data);
  const seen = new Set<number>();
  const priorities: ProxyControl['priorities'][number][] = [];
  const params: RawParam[] = [];
  let fields: Partial<ProxyControl> = {};
  while (reader.remaining > 0) {
    const code = reader.u16();
    const body = WireReader.ofRdata(reader.bytes(reader.u16()));
    if (code === SubOption.TRANSPRIO) priorities.push({ transport: body.u8(), priority: body.u8() });
    else if (code === SubOption.SVCPARAM) params.push({ key: body.u16(), value: body.rest() });
    else if (seen.has(code)) throw new WireError(`sub-option ${code} appears twice`);
    else fields = { ...fields, ...readSingle(code, body) };
    seen.add(code);
    body.expectEnd(`sub-option ${code}`);
  }
  if (new Set(priorities.map(({ transport }) => transport)).size < priorities.length) {
    throw new WireError('a transport has two priorities');
  }
  return createProxyControl({ ...fields, priorities, params: svcParams.gather(params) });
}

export function encodeProxyControl(control: ProxyControl): Uint8Array {
  const writer = new WireWriter();
  const put = (code: number, write: () => void): unknown => writer.u16(code).lengthPrefixed(write);
  const { level, pkix, dane, name, interface: interfaceName } = control;
  put(SubOption.SECCON, () =>
    writer.u16(LEVEL_FLAGS[level] | (pkix ? SecurityFlag.P : 0) | (dane ? SecurityFlag.D : 0)),
  );
  for (const { transport, priority } of control.priorities)
    put(SubOption.TRANSPRIO, () => writer.u8(transport).u8(priority));
  for (const { key, value } of svcParams.flatten(control.params))
    put(SubOption.SVCPARAM, () => writer.u16(key).bytes(value));
  if (name) put(SubOption.DOMAINNAME, () => writer.name(name));
  if (interfaceName !== undefined) put(SubOption.INFNAME, () => writer.bytes(fromOctetString(interfaceName)));
  return writer.finish();
}

function readSingle(code: number, body: WireReader): Partial<ProxyControl> {
  if (code === SubOption.SECCON) return readSecurity(body.u16());
  if (code === SubOption.DOMAINNAME) return { name: Name.fromWire(body.rest()) };
  if (code !== SubOption.INFNAME) throw new WireError(`sub-option ${code} is unknown`);
  const name = toOctetString(body.rest());
  if (!INTERFACE_NAME.test(name))
    throw new WireError('the interface name is empty, too long or not printable');
  return { interface: name };
}

function readSecurity(flags: number): Partial<ProxyControl> {
  const levels = Object.keys(LEVEL_FLAGS) as ProxyControl['level'][];
  const level = levels.find(
    (each) => LEVEL_FLAGS[each] === (flags & (SecurityFlag.U | SecurityFlag.UA | SecurityFlag.A)),
  );
  if (!level) throw new WireError('more than one of the flags U, UA and A is set');
  const pkix = (flags & SecurityFlag.P) !== 0;
  const dane = (flags & SecurityFlag.D) !== 0;
  if ((pkix || dane) && level !== 'authenticated') throw new WireError('the flags P and D need the flag A');
  return { level, pkix, dane };
}
