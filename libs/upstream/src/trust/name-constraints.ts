/**
 * Name constraints on host names and addresses (RFC 5280 §4.2.1.10). PKI.js is content if any one of a
 * certificate's names is permitted, so each is checked here.
 */

import type { GeneralName, GeneralSubtree, NameConstraints } from 'pkijs';

const DNS_NAME = 2;
const IP_ADDRESS = 7;

export function breaksConstraints(
  names: readonly GeneralName[],
  { permittedSubtrees, excludedSubtrees }: NameConstraints,
): boolean {
  return names
    .filter(({ type }) => type === DNS_NAME || type === IP_ADDRESS)
    .some((name) => {
      const ofItsType = (subtrees: readonly GeneralSubtree[] = []): GeneralName[] =>
        subtrees.map(({ base }) => base).filter(({ type }) => type === name.type);
      const permitted = ofItsType(permittedSubtrees);
      const isPermitted = permitted.length === 0 || permitted.some((base) => contains(base, name));
      return (
        !isPermitted ||
        ofItsType(excludedSubtrees).some((base) => contains(base, name) || wildcardReaches(name, base))
      );
    });
}

function contains(base: GeneralName, name: GeneralName): boolean {
  if (name.type === DNS_NAME) {
    const [domain, host] = [textOf(base), textOf(name)];
    return domain === '' || host === domain || host.endsWith(domain.startsWith('.') ? domain : `.${domain}`);
  }
  // A constraint is an address followed by its mask.
  const [range, address] = [octetsOf(base), octetsOf(name)];
  if (range.length !== 2 * address.length) return false;
  return address.every(
    (octet, index) => ((octet ^ (range[index] ?? 0)) & (range[address.length + index] ?? 0)) === 0,
  );
}

/** `*.example` stands for `dns.example`, among others. */
function wildcardReaches(name: GeneralName, base: GeneralName): boolean {
  return name.type === DNS_NAME && textOf(name) === textOf(base).replace(/^[^.]+/, '*');
}

function textOf({ value }: GeneralName): string {
  return String(value).toLowerCase();
}

function octetsOf({ value }: GeneralName): Uint8Array {
  return (value as { valueBlock: { valueHexView: Uint8Array } }).valueBlock.valueHexView;
}
