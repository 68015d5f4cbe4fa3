import { DEFAULT_CODE_POINTS, OptionCode, RRType, isDelegType, isMetaType } from '@zonecut/wire';
import { z } from 'zod';

const OPTIONS = ['proxyControl', 'proxyScope', 'trustAnchor'] as const;

const FREE_KEY_FLAGS = [2, 3, 4, 5, 6, 9, 10, 11, 12, 13, 14, 15].map((bit) => 1 << bit);

/** 0 and 65535 are reserved in both registries. */
function unassigned(taken: Readonly<Record<string, number>>): z.ZodNumber {
  const codes = Object.values(taken);
  return z
    .number()
    .int()
    .min(1)
    .max(0xfffe)
    .refine((code) => !codes.includes(code), 'already has another meaning');
}

const option = unassigned(OptionCode);
const type = unassigned(RRType).refine(
  (code) => !isMetaType(code) && !isDelegType(code),
  'must not be a meta-type or a delegation type',
);

export const codePointsSection = z
  .strictObject({
    resinfoJson: type
      .default(DEFAULT_CODE_POINTS.resinfoJson)
      .describe('The record type of resolver information as JSON.'),
    authinfo: type.default(DEFAULT_CODE_POINTS.authinfo).describe('The record type AUTHINFO.'),
    proxyControl: option.default(DEFAULT_CODE_POINTS.proxyControl).describe('The PROXY CONTROL option.'),
    proxyScope: option.default(DEFAULT_CODE_POINTS.proxyScope).describe('The PROXY SCOPE option.'),
    trustAnchor: option.default(DEFAULT_CODE_POINTS.trustAnchor).describe('The TRUST ANCHOR option.'),
    delegationOnly: z
      .number()
      .refine((flag) => FREE_KEY_FLAGS.includes(flag), 'must be one unassigned bit of the DNSKEY flags')
      .default(DEFAULT_CODE_POINTS.delegationOnly)
      .describe('The DNSKEY flag DELEGATION_ONLY.'),
  })
  .refine(
    (points) => new Set(OPTIONS.map((name) => points[name])).size === OPTIONS.length,
    'gives two options the same code',
  )
  .refine(({ resinfoJson, authinfo }) => resinfoJson !== authinfo, 'gives two record types the same code');
