/** DoH as `?name=&type=`, answered in JSON. The query takes the usual way, and the codec service writes the reply. */

import type { Bus } from '@zonecut/bus';
import { codecV1 } from '@zonecut/contracts';
import type { TroubleLog } from '@zonecut/serving';
import type { JsonForm } from '@zonecut/transport';
import {
  EdnsFlag,
  Flag,
  type Name,
  RRClass,
  RRType,
  SAFE_UDP_SIZE,
  TextError,
  createMessage,
  encodeMessage,
  locate,
  parseType,
  parseUserName,
  quote,
} from '@zonecut/wire';

export function createJsonForm(bus: Bus, trouble: TroubleLog): JsonForm {
  const codec = bus.client(codecV1.CodecService);
  return {
    toQuery,
    async fromReply(wire) {
      try {
        return (await codec.translate({ wire, formats: [codecV1.Format.DNS_JSON] })).dnsJson;
      } catch {
        trouble.warn('a reply could not be written as JSON; is a codec running?');
        return undefined;
      }
    },
  };
}

function toQuery(parameters: URLSearchParams): Uint8Array {
  const read = <T>(key: string, parse: (text: string) => T): T => {
    try {
      return parse(parameters.get(key) ?? '');
    } catch (error) {
      throw locate(error, key, TextError);
    }
  };
  return encodeMessage(
    createMessage({
      // AD asks for AD in the reply (RFC 6840 §5.7).
      flags: Flag.RD | Flag.AD | (read('cd', parseSwitch) ? Flag.CD : 0),
      questions: [{ name: read('name', parseName), type: read('type', parseQueryType), class: RRClass.IN }],
      edns: {
        udpSize: SAFE_UDP_SIZE,
        version: 0,
        flags: read('do', parseSwitch) ? EdnsFlag.DO : 0,
        options: [],
      },
    }),
  );
}

function parseName(text: string): Name {
  if (text.trim() === '') throw new TextError('it is empty; the root is "."');
  return parseUserName(text);
}

function parseQueryType(text: string): number {
  if (text === '') return RRType.A;
  return parseType(/^\d+$/.test(text) ? `TYPE${text}` : text);
}

function parseSwitch(text: string): boolean {
  if (!/^(?:|0|1|false|true)$/i.test(text)) throw new TextError(`${quote(text)} is not 0, 1, false or true`);
  return /^(?:1|true)$/i.test(text);
}
