import type { Bus } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { TroubleLog } from '@zonecut/serving';
import type { Telemetry } from '@zonecut/telemetry';
import { AddressSet } from '@zonecut/transport';
import { EdnsFlag, type Name } from '@zonecut/wire';
import { ServerCookies } from './hot/cookies.ts';
import { HotAnswers } from './hot/hot-answers.ts';
import type { LimitTables } from './limits/tables.ts';
import { LocalAnswers } from './local/local-answers.ts';
import { Counters } from './metrics.ts';
import { PolicyInForce } from './policy/in-force.ts';
import type { PolicyData } from './policy/load.ts';
import { ProxyOptions } from './proxy/proxy.ts';
import { Resolver } from './resolution/resolver.ts';
import type { ResponderParts } from './responder.ts';

export interface GatewayOptions {
  readonly config: Config;
  readonly bus: Bus;
  readonly telemetry: Telemetry;
}

/** All of a gateway that lies behind its sockets. `name` is the resolver's own, if it has one. */
export function assemble(
  { config, bus, telemetry }: GatewayOptions,
  data: PolicyData,
  name?: Name,
  sharedLimits?: LimitTables,
): ResponderParts {
  const { allow, hotAnswerBytes, maxUdpSize, idleTimeout, cookieSecrets, padding } = config.gateway;
  const hot = new HotAnswers(hotAnswerBytes);
  const shared = {
    config,
    bus,
    hot,
    sharedLimits,
    policy: new PolicyInForce(config, hot, data),
    counters: new Counters(),
    trouble: new TroubleLog(telemetry.log),
  };
  const resolver = new Resolver(shared);
  return {
    ...shared,
    allowed: new AddressSet(allow),
    resolver,
    local: new LocalAnswers(config, name),
    proxy: new ProxyOptions(config, resolver, shared.trouble),
    settings: {
      maxUdpSize,
      padding,
      // RFC 3225 §3, draft-ietf-dnsop-delext §5.1.
      echoedFlags: EdnsFlag.DO | (config.iterator.deleg ? EdnsFlag.DE : 0),
      keepalive: Math.floor(idleTimeout * 10),
      cookies: new ServerCookies(cookieSecrets),
    },
  };
}
