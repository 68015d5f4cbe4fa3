/** Which server the command asks. */

import { type Upstream, parseUpstream } from '@zonecut/upstream';
import { formatEndpoint } from '@zonecut/transport';
import { configFrom } from '../config-option.ts';
import { CommandError } from '../failure.ts';
import { chooseListener } from '../listeners.ts';
import type { QueryFlags } from './flags.ts';

export interface Target {
  readonly upstream: Upstream;
  /** For messages. */
  readonly label: string;
  /** What to try if nothing listens there. */
  readonly advice?: string;
}

export async function chooseTarget([server, other]: readonly string[], flags: QueryFlags): Promise<Target> {
  if (other !== undefined) throw new CommandError('give one @server at most');
  if (server !== undefined)
    return { upstream: withProtocol(parseUpstream(server.slice(1)), flags), label: server.slice(1) };

  const { gateway } = await configFrom(flags);
  const { protocol, address, port } = chooseListener(gateway.listen, flags.tcp ? 'tcp' : 'udp');
  const upstream = { protocol: protocol === 'udp' ? undefined : protocol, addresses: [address], port };
  const isPlain = protocol === 'udp' || protocol === 'tcp';
  return {
    upstream: isPlain ? withProtocol(upstream, flags) : upstream,
    label: formatEndpoint({ address, port }),
    advice: 'start zonecut run, or name a @server',
  };
}

/** As with dig, a bare address means UDP. Anything with a name and no protocol is discovered. */
export function withProtocol(upstream: Upstream, { tcp, discover }: QueryFlags = {}): Upstream {
  const { protocol, name } = upstream;
  if (discover && protocol) throw new CommandError(`--discover finds the protocol; leave ${protocol}:// out`);
  if (tcp && (name !== undefined || (protocol ?? 'tcp') !== 'tcp'))
    throw new CommandError('--tcp goes only with a bare IP address');
  return protocol || name || discover ? upstream : { ...upstream, protocol: tcp ? 'tcp' : 'udp' };
}
