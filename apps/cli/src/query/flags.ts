/** The options of `zonecut query`. */

import type { Authentication, Scope } from '@zonecut/client';
import { PADDING_POLICIES, PROXY_SCOPES, type PaddingPolicy } from '@zonecut/wire';
import { type Command, Option } from 'commander';
import { type ConfigOption, configOption } from '../config-option.ts';
import { type PolicyFlags, REQUIREMENTS } from './policy.ts';

export interface QueryFlags extends ConfigOption, PolicyFlags {
  readonly tcp?: boolean;
  readonly dnssec?: boolean;
  readonly cd?: boolean;
  readonly short?: boolean;
  readonly json?: boolean;
  readonly discover?: boolean;
  readonly strictDiscovery?: boolean;
  readonly auth?: Authentication;
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  readonly bootstrap?: string;
  readonly padding?: PaddingPolicy;
  readonly maxScope?: Scope;
  readonly probe?: boolean;
  readonly resolverInfo?: boolean;
  readonly trustAnchor?: string;
}

const AUTHENTICATIONS: readonly Authentication[] = ['pkix', 'dane', 'both', 'either', 'none'];

/** Only a query or a probe carries a policy. */
const POLICY_FLAGS = ['require', 'transports', 'upstream', 'interface'];

export function addQueryFlags(command: Command): Command {
  const list = (text: string, earlier: readonly string[] = []): string[] => [
    ...earlier,
    ...text.split(',').map((word) => word.trim().toLowerCase()),
  ];
  return command
    .option('--dnssec', 'ask for signatures and proofs')
    .option('--cd', 'ask for the data even if it fails validation')
    .addOption(new Option('--short', 'print only the data of the answer').conflicts('json'))
    .option('--json', 'print the reply as RFC 8427 JSON')
    .addOption(configOption())
    .optionsGroup('Reaching the server:')
    .addOption(new Option('--tcp', 'use TCP').conflicts(['discover', 'strictDiscovery']))
    .option('--discover', 'use the encrypted endpoints that the server designates')
    .addOption(
      new Option('--strict-discovery', 'the same, and they must prove their advertised names').implies({
        discover: true,
      }),
    )
    .addOption(new Option('--auth <proof>', 'what its certificate must pass').choices(AUTHENTICATIONS))
    .option('--ca <file>', "trust these authorities besides the system's")
    .option('--cert <file>', 'show this client certificate')
    .option('--key <file>', 'its key (default: in the same file)')
    .option('--bootstrap <server>', "look up its name and TLSA records here (default: the system's resolver)")
    .addOption(new Option('--padding <policy>', 'how to pad encrypted queries').choices(PADDING_POLICIES))
    .optionsGroup('Telling a proxy how to go on:')
    .option('--require <level>', REQUIREMENTS.join(', '), list)
    .option(
      '--transports <list>',
      'only these, best first: udp, tcp, tls, https, quic, or any for the rest',
      list,
    )
    .option('--upstream <server>', 'the resolver that it must ask')
    .option('--interface <name>', 'the network interface that it must use')
    .addOption(
      new Option('--max-scope <scope>', 'how far away it may be without encryption').choices(
        PROXY_SCOPES.slice(1),
      ),
    )
    .optionsGroup('In place of a name:')
    .addOption(
      new Option('--probe', 'show how a proxy would meet the policy').conflicts([
        'resolverInfo',
        'trustAnchor',
      ]),
    )
    .addOption(
      new Option('--resolver-info', 'show what the server says of itself').conflicts([
        'trustAnchor',
        'short',
        ...POLICY_FLAGS,
      ]),
    )
    .addOption(
      new Option('--trust-anchor <folder>', "save a proxy's copy of the root's anchor files").conflicts([
        'short',
        'json',
        ...POLICY_FLAGS,
      ]),
    );
}
