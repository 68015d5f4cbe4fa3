/** Answers notifications (RFC 9859 §4.3). One can only hasten a scan, so anybody may send it. */

import { NO_REPLY, type Outcome, type Peer, type Responder } from '@zonecut/transport';
import {
  Ede,
  Flag,
  type Message,
  Rcode,
  SAFE_UDP_SIZE,
  attempt,
  createMessage,
  decodeMessage,
  encodeMessage,
  extendedErrorOption,
  formatAddress,
  typeName,
} from '@zonecut/wire';
import { request } from '../coordinator/schedule.ts';
import type { Request } from '../state/child.ts';
import type { Store } from '../state/store.ts';
import type { ErrorReports } from './error-reports.ts';
import { type Reading, mayReportTo, readNotification } from './notification.ts';
import { RateLimit } from './rate-limit.ts';

/** From all sources together, since addresses can be forged. One worker scans several times as many. */
const SCANS_PER_MINUTE = 6000;

/** A site commonly has a /56 to choose addresses from. */
const IPV6_PREFIX_OCTETS = 7;

type Result = 'accepted' | 'limited' | 'unknown' | 'invalid' | 'failed';

export interface ReceiverParts {
  readonly store: Store;
  readonly errorReports: Pick<ErrorReports, 'send'>;
  readonly onRequest: () => void;
  readonly onFault: (error: unknown) => void;
}

export class Receiver implements Responder {
  readonly counts = new Map<Result, number>();
  private readonly sources: RateLimit;
  private readonly zones: RateLimit;
  private readonly all = new RateLimit(SCANS_PER_MINUTE);

  constructor(private readonly parts: ReceiverParts) {
    const { perSource, perZone } = parts.store.settings.notify;
    this.sources = new RateLimit(perSource);
    this.zones = new RateLimit(perZone);
  }

  respond(query: Uint8Array, length: number, { address }: Peer): Outcome {
    const message = attempt(() => decodeMessage(Uint8Array.from(query.subarray(0, length))));
    // Answering a response could start a loop between two servers.
    const reading = message && !(message.flags & Flag.QR) ? readNotification(message) : undefined;
    if (!message || !reading || reading.kind === 'discard') {
      this.count('invalid');
      return NO_REPLY;
    }
    if (reading.kind === 'error') return Promise.resolve(this.reply(message, 'invalid', reading.rcode));
    return this.receive(message, reading, address).catch((error: unknown) => {
      this.parts.onFault(error);
      return this.reply(message, 'failed', Rcode.SERVFAIL);
    });
  }

  /** `address` is only lent, so it is read before the first wait. */
  private async receive(
    message: Message,
    { zone, type, agent }: Extract<Reading, { kind: 'notification' }>,
    address: Uint8Array,
  ): Promise<Uint8Array> {
    const { store, errorReports, onRequest } = this.parts;
    // One that is over a limit is acknowledged all the same, or it would be sent again.
    if (!this.sources.admits(address.subarray(0, IPV6_PREFIX_OCTETS).join()))
      return this.reply(message, 'limited');
    const domain = zone.canonical().toString();
    const child = store.children.find(domain);
    if (!child) return this.reply(message, 'unknown', Rcode.NOTAUTH);

    const reportTo =
      agent && mayReportTo(agent, child.delegation.ns) ? { agent: agent.toString(), type } : undefined;
    if (!this.zones.admits(domain) || !this.all.admits()) {
      if (reportTo) errorReports.send(domain, reportTo, Ede.BLOCKED);
      return this.reply(message, 'limited');
    }
    const detail = `NOTIFY(${typeName(type)}) from ${formatAddress(address)}`;
    // The child has announced a change, so one server that lags must not pass for the status quo.
    await store.write((at) => this.ask(domain, { at, by: 'notify', detail, reportTo, full: true }));
    onRequest();
    return this.reply(message, 'accepted');
  }

  private ask(domain: string, wish: Request): void {
    const { children } = this.parts.store;
    const child = children.find(domain);
    if (!child) return;
    request(child, wish);
    children.save(child);
  }

  /** RFC 1996 §4.7. */
  private reply(
    { id, opcode, questions, edns }: Message,
    result: Result,
    rcode: number = Rcode.NOERROR,
  ): Uint8Array {
    this.count(result);
    const options = result === 'limited' ? [extendedErrorOption({ code: Ede.BLOCKED, text: '' })] : [];
    return encodeMessage(
      createMessage({
        id,
        opcode,
        rcode,
        flags: rcode === Rcode.NOERROR ? Flag.QR | Flag.AA : Flag.QR,
        questions: questions.slice(0, 1),
        edns: edns && { udpSize: SAFE_UDP_SIZE, version: 0, flags: 0, options },
      }),
    );
  }

  private count(result: Result): void {
    this.counts.set(result, (this.counts.get(result) ?? 0) + 1);
  }
}
