import type { Bus } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import type { Telemetry } from '@zonecut/telemetry';
import { AddressSet } from '@zonecut/transport';
import { ServerCookies } from './hot/cookies.ts';
import { HotAnswers } from './hot/hot-answers.ts';
import { Counters } from './metrics.ts';
import { Resolver } from './resolution/resolver.ts';
import type { ResponderParts } from './responder.ts';
import { TroubleLog } from './trouble-log.ts';

export interface GatewayOptions {
  readonly config: Config;
  readonly bus: Bus;
  readonly telemetry: Telemetry;
}

/** All of a gateway that lies behind its sockets. */
export function assemble({ config, bus, telemetry }: GatewayOptions): ResponderParts {
  const { allow, hotAnswerBytes, maxUdpSize, idleTimeout, cookieSecrets } = config.gateway;
  const shared = {
    config,
    bus,
    hot: new HotAnswers(hotAnswerBytes),
    counters: new Counters(),
    trouble: new TroubleLog(telemetry.log),
  };
  return {
    ...shared,
    allowed: new AddressSet(allow),
    resolver: new Resolver(shared),
    settings: {
      maxUdpSize,
      keepalive: Math.floor(idleTimeout * 10),
      cookies: new ServerCookies(cookieSecrets),
    },
  };
}
