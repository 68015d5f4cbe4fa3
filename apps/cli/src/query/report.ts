/** What the command says of each hop, and of a resolver's own information. */

import type { Answer, ProxyReport, ResolverInfos } from '@zonecut/client';
import { isEncrypted } from '@zonecut/upstream';
import { type ResolverInfo, formatProxyControl, printable } from '@zonecut/wire';

export function formatServer({ route, pkix, dane }: Answer['hop']): string {
  const { address, port, protocol, name, designatedBy } = route;
  const where = `;; SERVER: ${address}#${port} (${protocol.toUpperCase()})`;
  if (!isEncrypted(protocol)) return where;
  const proofs = [pkix && 'PKIX', dane && 'DANE'].filter(Boolean).join(' and ');
  const standing = proofs
    ? `authenticated${name ? ` as ${name.toString()}` : ''} by ${proofs}`
    : 'not authenticated';
  return `${where}, ${standing}${designatedBy === undefined ? '' : `, designated by ${designatedBy}`}`;
}

export function formatProxy({ used, scope }: ProxyReport): string[] {
  const hops = used.length > 0 ? used.map(formatProxyControl) : ['not reported; assume no encryption'];
  return [`;; SCOPE: ${scope}`, ...hops.map((hop) => `;; UPSTREAM: ${hop}`)];
}

export function formatResolverInfos({ hop, forms }: ResolverInfos): string[] {
  const section = (title: string, info: ResolverInfo | undefined): string[] => [
    `;; RESOLVER INFORMATION (${title}):`,
    ...(info ? formatInfo(info) : ['none that is valid, authoritative and well enough protected']),
    '',
  ];
  return [...section('RESINFO', forms['key-value']), ...section('JSON', forms.json), formatServer(hop)];
}

function formatInfo(info: ResolverInfo): string[] {
  const yesOrNo = (value: boolean | undefined): string | undefined =>
    value === undefined ? undefined : value ? 'yes' : 'no';
  const rows = [
    ['QNAME minimisation', yesOrNo(info.qnameMinimization)],
    ['DELEG', yesOrNo(info.deleg)],
    ['Extended errors', info.extendedErrors.join(', ')],
    ['Client authentication', yesOrNo(info.clientAuth)],
    ['Information', info.infoUrl],
    ['Identity', info.identityUrl],
    ...Object.entries(info.local ?? {}).map(([name, value]) => [name, JSON.stringify(value)]),
  ];
  return rows.filter(([, value]) => value).map((row) => printable(row.join(': ')));
}
