/** From the command's options to a PROXY CONTROL option. */

import { isIPv6 } from 'node:net';
import { type Upstream, parseUpstream } from '@zonecut/upstream';
import { type ProxyControl, ProxyPriority, ProxyTransport, createProxyControl, quote } from '@zonecut/wire';
import { CommandError } from '../failure.ts';

export interface PolicyFlags {
  readonly require?: readonly string[];
  readonly transports?: readonly string[];
  readonly upstream?: string;
  readonly interface?: string;
}

const LEVELS = new Map<string, ProxyControl['level']>([
  ['authenticated', 'authenticated'],
  ['pkix', 'authenticated'],
  ['dane', 'authenticated'],
  ['encrypted', 'encrypted'],
  ['unencrypted', 'unencrypted'],
  ['best-effort', 'best-effort'],
]);

export const REQUIREMENTS = [...LEVELS.keys()];

const TRANSPORTS = new Map<string, number>([
  ['udp', ProxyTransport.DO53_UDP],
  ['tcp', ProxyTransport.DO53_TCP],
  ['tls', ProxyTransport.DOT],
  ['https', ProxyTransport.DOH],
  ['quic', ProxyTransport.DOQ],
  ['any', ProxyTransport.DEFAULT],
]);

export function policyFrom(flags: PolicyFlags): ProxyControl | undefined {
  const { require: required = [], transports = [] } = flags;
  if ((flags.require ?? flags.transports ?? flags.upstream ?? flags.interface) === undefined)
    return undefined;
  const [level = 'best-effort', otherLevel] = new Set(
    required.map((word) => choose('--require', LEVELS, word)),
  );
  if (otherLevel) throw new CommandError(`--require cannot be both ${level} and ${otherLevel}`);

  const upstream = flags.upstream === undefined ? undefined : parseUpstream(flags.upstream);
  if (upstream?.host) throw new CommandError('--upstream takes a #NAME only after an IP address');
  if (upstream?.protocol && transports.length > 0)
    throw new CommandError(`--upstream already says ${upstream.protocol}://; leave that or --transports out`);
  const via = flags.interface ?? upstream?.addresses[0]?.split('%')[1];
  if (via !== undefined && !/^[!-~]{1,255}$/.test(via))
    throw new CommandError(`${quote(via)} is not the name of an interface`);
  return createProxyControl({
    level,
    pkix: required.includes('pkix'),
    dane: required.includes('dane'),
    priorities: prioritiesOf(upstream?.protocol ? [upstream.protocol] : transports),
    params: upstream ? paramsOf(upstream) : {},
    name: upstream?.name,
    interface: via,
  });
}

function prioritiesOf(words: readonly string[]): ProxyControl['priorities'] {
  const listed = [...new Set(words)].map((word, priority) => ({
    transport: choose('--transports', TRANSPORTS, word),
    priority,
  }));
  if (words.length === 0 || words.includes('any')) return listed;
  return [...listed, { transport: ProxyTransport.DEFAULT, priority: ProxyPriority.FORBIDDEN }];
}

function paramsOf({ addresses: [address], port, dohPath }: Upstream): ProxyControl['params'] {
  const hint = address?.replace(/%.*/, '');
  return {
    port,
    dohpath: dohPath,
    ...(hint !== undefined && (isIPv6(hint) ? { ipv6hint: [hint] } : { ipv4hint: [hint] })),
  };
}

function choose<T>(flag: string, choices: ReadonlyMap<string, T>, word: string): T {
  const chosen = choices.get(word);
  if (chosen === undefined)
    throw new CommandError(`${flag} takes ${[...choices.keys()].join(', ')}; not ${quote(word)}`);
  return chosen;
}
