/** A parent that is a registry, reached as a registrar reaches it. */

import { ConfigError } from '@zonecut/config';
import { isIPv6 } from 'node:net';
import type { Channel, CheckedChange, Outcome } from '../outcome.ts';
import { domainInfo, hostInfo } from './commands.ts';
import { EppConnection, type EppSettings, tlsOptions } from './connection.ts';
import { type HostObject, readDomain, readHost } from './objects.ts';
import { hostsToRead, plan, type Plan } from './plan.ts';
import { SessionKeeper } from './session-keeper.ts';
import { type Reply, Result, Session } from './session.ts';
import { EppError, NAMESPACES } from './xml.ts';

export async function eppTarget(settings: EppSettings, timeoutMs: number): Promise<Channel> {
  const { server, clientId, password } = settings;
  if (!server || !clientId || !password)
    throw new ConfigError('scanner.apply.epp needs a server and an account');
  const options = await tlsOptions(settings, server.address, server.port);
  const keeper = new SessionKeeper(() =>
    Session.open(new EppConnection(options, timeoutMs), { clientId, password }),
  );
  const description = `EPP to ${isIPv6(server.address) ? `[${server.address}]` : server.address}:${server.port}`;
  return {
    description,
    setsTtl: false,
    async apply(change) {
      try {
        const outcome = await keeper.use((session) => prepare(session, change, settings), carryOut);
        if (outcome.kind === 'wait') throw new EppError(`the registry has yet to decide: ${outcome.reason}`);
        return outcome;
      } catch (cause) {
        throw new EppError(`${description}: ${(cause as Error).message}`, { cause });
      }
    },
    stop: () => keeper.stop(),
  };
}

/** EPP has no prerequisites, so the registry is read just before it is changed. */
async function prepare(session: Session, change: CheckedChange, settings: EppSettings): Promise<Plan> {
  const { before, after } = change;
  if (!session.offers('secDNS') && before.ds.length + after.ds.length > 0)
    return { kind: 'refused', reason: `the registry does not offer ${NAMESPACES.secDNS}` };
  const info = await session.command(domainInfo(before.domain));
  if (info.code === Result.NO_SUCH_OBJECT)
    return { kind: 'overtaken', reason: `${before.domain} is no longer in the registry` };
  if (info.code !== Result.COMPLETED) return refusal(info);
  const domain = readDomain(info.response, before.domain);

  const hasObjects =
    settings.hosts === 'auto'
      ? session.offers('host') && domain.glue.length === 0
      : settings.hosts === 'objects';
  if (!hasObjects) return plan(change, { domain }, settings.dnssec);
  const hosts = new Map<string, HostObject>();
  for (const name of hostsToRead(change)) {
    const reply = await session.command(hostInfo(name));
    if (reply.code === Result.COMPLETED) hosts.set(name, readHost(reply.response, name));
    else if (reply.code !== Result.NO_SUCH_OBJECT) return refusal(reply);
  }
  return plan(change, { domain, hosts }, settings.dnssec);
}

async function carryOut(session: Session, planned: Plan): Promise<Exclude<Plan, { kind: 'send' }>> {
  if (planned.kind !== 'send') return planned;
  for (const [done, command] of planned.commands.entries()) {
    const reply = await session.command(...command);
    if (reply.code === Result.PENDING) return { kind: 'wait', reason: reply.text };
    if (reply.code !== Result.COMPLETED) return refusal(reply, done);
  }
  return { kind: 'applied' };
}

function refusal({ text }: Reply, hostsDone = 0): Outcome {
  const remark = hostsDone > 0 ? ` (after it had made or changed ${hostsDone} of the host objects)` : '';
  return { kind: 'refused', reason: `the registry says ${text}${remark}` };
}
