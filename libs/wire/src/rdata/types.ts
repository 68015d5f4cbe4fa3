import { RRType } from '../codes.ts';
import {
  address,
  caseSensitiveName,
  compressibleName,
  counted,
  name,
  rest,
  typeBitmap,
  u16,
  u32,
  u8,
} from './fields.ts';
import { RecordType } from './record-type.ts';

export const A = new RecordType(RRType.A, { address: address(4) });
export const AAAA = new RecordType(RRType.AAAA, { address: address(16) });
export const NS = new RecordType(RRType.NS, { host: compressibleName });
export const CNAME = new RecordType(RRType.CNAME, { target: compressibleName });
export const DNAME = new RecordType(RRType.DNAME, { target: name });
export const PTR = new RecordType(RRType.PTR, { target: compressibleName });
export const MX = new RecordType(RRType.MX, { preference: u16, exchange: compressibleName });
export const SOA = new RecordType(RRType.SOA, {
  mname: compressibleName,
  rname: compressibleName,
  serial: u32,
  refresh: u32,
  retry: u32,
  expire: u32,
  minimum: u32,
});
export const DS = new RecordType(RRType.DS, { keyTag: u16, algorithm: u8, digestType: u8, digest: rest });
export const DNSKEY = new RecordType(RRType.DNSKEY, {
  flags: u16,
  protocol: u8,
  algorithm: u8,
  publicKey: rest,
});
export const RRSIG = new RecordType(RRType.RRSIG, {
  typeCovered: u16,
  algorithm: u8,
  labels: u8,
  originalTtl: u32,
  expiration: u32,
  inception: u32,
  keyTag: u16,
  signer: name,
  signature: rest,
});
export const NSEC = new RecordType(RRType.NSEC, { next: caseSensitiveName, types: typeBitmap });
export const NSEC3 = new RecordType(RRType.NSEC3, {
  hashAlgorithm: u8,
  flags: u8,
  iterations: u16,
  salt: counted,
  nextHash: counted,
  types: typeBitmap,
});
