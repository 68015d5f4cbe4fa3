import type { X509Certificate } from 'node:crypto';
import { untimeliness } from '@zonecut/serving';
import type { Name } from '@zonecut/wire';

/** What clients will hold against a certificate. None of it stops us: opportunistic clients do not look. */
export function certificateWarnings(
  leaf: X509Certificate,
  name: Name | undefined,
  addresses: readonly string[],
): string[] {
  const warnings: string[] = [];
  const untimely = untimeliness(leaf);
  if (untimely) warnings.push(`the certificate ${untimely}`);

  const host = name?.toString().slice(0, -1);
  if (host === undefined)
    warnings.push('the certificate has no host name, so nothing can be discovered; set gateway.tls.name');
  else if (!leaf.checkHost(host, { subject: 'never' }))
    warnings.push(`the certificate lacks the name ${host}, so clients cannot authenticate it`);

  const lacking = addresses.filter((address) => !leaf.checkIP(address));
  if (lacking.length > 0) {
    warnings.push(
      `the certificate lacks the address ${lacking.join(', ')}, so clients that start from there cannot verify ` +
        'what they discover (RFC 9462 §4.2); add it, or set gateway.discovery.addresses if they see another',
    );
  }
  return warnings;
}
