/** What each authoritative server says that it can do (draft-pp-dnsop-authinfo-00), learnt off the critical path. */

import { attempt as orUndefined, Flag, parseAuthInfo, Rcode } from '@zonecut/wire';
import { LRUCache } from 'lru-cache';
import type { Delegation } from '../delegation.ts';
import type { Clock } from '../environment.ts';
import type { Finding } from '../finding.ts';
import { interpret } from '../recursion/reply.ts';
import type { Resolution } from '../resolution.ts';
import { checkIf } from '../validation/validator.ts';
import { serverKey, type Attempt, type Server } from './attempt.ts';

/** A few megabytes. */
const MAX_SERVERS = 20_000;

/** Almost no server has the type, so a refusal is kept for long. Silence may be a lost packet. */
const LIFETIME_MS = { shortest: 60_000, silence: 15 * 60_000, absent: 24 * 3_600_000 };

type Result = 'found' | 'absent' | 'invalid' | 'unanswered';

interface Known {
  readonly ecs: boolean;
  readonly until: number;
}

export class Capabilities {
  readonly results: Record<Result, number> = { found: 0, absent: 0, invalid: 0, unanswered: 0 };
  private readonly servers = new LRUCache<string, Known>({ max: MAX_SERVERS });

  constructor(private readonly clock: Clock) {}

  /** What was last learnt holds while it is being learnt again. */
  supportsClientSubnet(server: Server): boolean {
    return this.servers.get(serverKey(server))?.ecs ?? false;
  }

  /** Called after a server has given a good reply for the zone. Never waits. */
  learn(resolution: Resolution, delegation: Delegation, answered: Attempt): void {
    const { config, onDefect } = resolution.shared;
    const key = serverKey(answered);
    const known = this.servers.get(key);
    const now = this.clock.now();
    if (!config.iterator.authinfo || (known && now < known.until)) return;
    this.servers.set(key, { ecs: known?.ecs ?? false, until: now + LIFETIME_MS.silence });
    resolution
      .aside(async (aside) => {
        const finding = await ask(aside, delegation, answered);
        this.note(key, finding, config.codePoints.authinfo);
      })
      .catch(onDefect);
  }

  private note(key: string, finding: Finding | Exclude<Result, 'found'>, type: number): void {
    const now = this.clock.now();
    if (finding === 'unanswered') {
      this.results.unanswered++;
      return;
    }
    const records =
      typeof finding === 'object' && finding.kind === 'records' && finding.records.type === type
        ? finding.records
        : undefined;
    const [rdata, another] = records?.rdatas ?? [];
    const info = rdata && !another ? orUndefined(() => parseAuthInfo(rdata)) : undefined;
    if (info) this.results.found++;
    else this.results[(records ?? finding === 'invalid') ? 'invalid' : 'absent']++;
    const until = Math.max(records?.expiresAt ?? now + LIFETIME_MS.absent, now + LIFETIME_MS.shortest);
    this.servers.set(key, { ecs: info?.['ecs-supported'] === true, until });
  }
}

/** The answer belongs to the one server, not to the zone, so it is asked once and never cached with the zone. */
async function ask(
  resolution: Resolution,
  delegation: Delegation,
  answered: Attempt,
): Promise<Finding | Exclude<Result, 'found'>> {
  const { messenger, config, anchors } = resolution.shared;
  const { zone } = delegation;
  const question = { name: zone, type: config.codePoints.authinfo };
  resolution.budget.countQuery(zone, answered.address);
  const exchange = await messenger.ask(
    { ...answered, subnet: undefined, round: 1, isOptional: true },
    question,
  );
  if (exchange.kind === 'no-reply' || exchange.lacksCookie) return 'unanswered';

  const { message, receivedAt, origin } = exchange;
  if (message.flags & Flag.TC || message.rcode === Rcode.SERVFAIL) return 'unanswered';
  const reply = interpret(message, { delegation, question, receivedAt, origin, config });
  if (reply.kind !== 'statement' || reply.finding.kind !== 'records') return 'absent';
  const checked =
    (await checkIf(anchors.covering(zone) !== undefined, resolution, zone, question)?.(reply.finding)) ??
    reply.finding;
  if (checked.kind === 'failure') return 'unanswered';
  return checked.kind === 'rejection' ? 'invalid' : checked;
}
