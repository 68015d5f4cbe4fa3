import type { Counter } from '@opentelemetry/api';
import type { TroubleLog } from '@zonecut/serving';
import { NO_REPLY, type Peer, type Protocol, type Responder } from '@zonecut/transport';
import {
  type EdnsOption,
  Flag,
  HEADER_OCTETS,
  type Message,
  Opcode,
  OptionCode,
  Rcode,
  asBuffer,
  attempt,
  createMessage,
  decodeMessage,
  findOption,
  rcodeName,
} from '@zonecut/wire';
import { type Answer, rejection } from '../answer/answer.ts';
import type { Catalog } from '../answer/catalog.ts';
import { echoSubnet } from './client-subnet.ts';
import { encodeReply } from './reply.ts';
import { screen } from './screening.ts';

export interface ResponderParts {
  readonly catalog: Catalog;
  /** Whether our AUTHINFO promises to understand the client subnet option. */
  readonly takesSubnets: boolean;
  readonly replies: Counter;
  readonly trouble: TroubleLog;
}

export class AuthorityResponder implements Responder {
  constructor(private readonly parts: ResponderParts) {}

  respond(query: Uint8Array, length: number, { protocol }: Peer, reply: Uint8Array): number {
    const header = length < HEADER_OCTETS ? undefined : readHeader(query);
    // Answering a response could start a loop between two servers.
    if (!header || header.flags & Flag.QR) return NO_REPLY;
    const bytes = this.replyTo(header, query.subarray(0, length), protocol);
    reply.set(bytes);
    return bytes.length;
  }

  private replyTo(header: Message, bytes: Uint8Array, protocol: Protocol): Uint8Array {
    const send = (to: Message, answer: Answer, options: EdnsOption[] = []): Uint8Array => {
      const reply = encodeReply(to, answer, protocol, options);
      this.parts.replies.add(1, { protocol, rcode: rcodeName(answer.rcode) });
      return reply;
    };
    try {
      const query = attempt(() => decodeMessage(bytes));
      if (!query)
        return send(header, rejection(header.opcode === Opcode.QUERY ? Rcode.FORMERR : Rcode.NOTIMP));
      const verdict = screen(query);
      if ('rcode' in verdict) return send(query, verdict);

      const subnet = this.parts.takesSubnets ? findOption(query.edns, OptionCode.CLIENT_SUBNET) : undefined;
      const data = subnet && echoSubnet(subnet);
      if (subnet && !data) return send(query, rejection(Rcode.FORMERR));
      return send(
        query,
        this.parts.catalog.answer(verdict),
        data && [{ code: OptionCode.CLIENT_SUBNET, data }],
      );
    } catch (error) {
      this.parts.trouble.fault(error);
      return send(header, rejection(Rcode.SERVFAIL));
    }
  }
}

/** All that can be known of a message that does not decode. */
function readHeader(bytes: Uint8Array): Message {
  const word = asBuffer(bytes).readUInt16BE(2);
  return createMessage({ id: asBuffer(bytes).readUInt16BE(0), opcode: (word >> 11) & 0xf, flags: word });
}
