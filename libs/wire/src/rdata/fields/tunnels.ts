/** The parts of IPSECKEY and HIP in which one value decides how a later one is read. */

import { TextError, WireError } from '../../errors.ts';
import { Name } from '../../name.ts';
import { encodeBase64, encodeHex } from '../../text/encodings.ts';
import { parseUnsigned } from '../../text/numbers.ts';
import type { Field } from '../field.ts';
import { familyOf, ipv4, ipv6 } from './addresses.ts';
import { verbatimName } from './names.ts';
import { u8 } from './numbers.ts';
import { parseBase64, parseHex } from './octets.ts';

export interface IpsecPeer {
  /** Of the public key that follows. */
  readonly algorithm: number;
  readonly gateway: Name | string | undefined;
}

const noGateway: Field<undefined> = {
  read: () => undefined,
  write: () => undefined,
  format: () => '.',
  parse(words) {
    if (!words.skip('.')) throw new TextError('gateway type 0 needs "." as its gateway');
    return undefined;
  },
};

/** Indexed by gateway type (RFC 4025 §2.3). */
const GATEWAYS: readonly Field<IpsecPeer['gateway']>[] = [noGateway, ipv4, ipv6, verbatimName];

export const ipsecPeer: Field<IpsecPeer> = {
  read(reader) {
    const field = gatewayField(reader.u8());
    return { algorithm: reader.u8(), gateway: field.read(reader) };
  },
  write(writer, { algorithm, gateway }) {
    const type = gatewayType(gateway);
    gatewayField(type).write(writer.u8(type).u8(algorithm), gateway);
  },
  format({ algorithm, gateway }) {
    const type = gatewayType(gateway);
    return `${type} ${algorithm} ${gatewayField(type).format(gateway)}`;
  },
  parse(words) {
    const field = gatewayField(parseUnsigned(words.next(), GATEWAYS.length - 1));
    return { algorithm: u8.parse(words), gateway: field.parse(words) };
  },
};

export interface HostIdentity {
  readonly algorithm: number;
  readonly hit: Uint8Array;
  readonly publicKey: Uint8Array;
}

/** RFC 8005 §5, §6. */
export const hostIdentity: Field<HostIdentity> = {
  read(reader) {
    const [hitLength, algorithm, keyLength] = [reader.u8(), reader.u8(), reader.u16()];
    return { algorithm, hit: reader.bytes(hitLength), publicKey: reader.bytes(keyLength) };
  },
  write: (writer, { algorithm, hit, publicKey }) =>
    writer.u8(hit.length).u8(algorithm).u16(publicKey.length).bytes(hit).bytes(publicKey),
  format: ({ algorithm, hit, publicKey }) => `${algorithm} ${encodeHex(hit)} ${encodeBase64(publicKey)}`,
  parse: (words) => ({
    algorithm: u8.parse(words),
    hit: parseHex(words.next()),
    publicKey: parseBase64(words.next()),
  }),
};

function gatewayField(type: number): Field<IpsecPeer['gateway']> {
  const field = GATEWAYS[type];
  if (!field) throw new WireError(`gateway type ${type} is not defined`);
  return field;
}

function gatewayType(gateway: IpsecPeer['gateway']): number {
  if (gateway === undefined) return GATEWAYS.indexOf(noGateway);
  if (gateway instanceof Name) return GATEWAYS.indexOf(verbatimName);
  return GATEWAYS.indexOf(familyOf(gateway) === 1 ? ipv4 : ipv6);
}
