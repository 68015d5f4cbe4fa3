import type { Bus } from '@zonecut/bus';
import { codecV1 } from '@zonecut/contracts';
import { EdnsFlag, detectForm, encodeHex, opcodeName, rcodeName, readForm } from '@zonecut/wire';
import { z } from 'zod';
import type { Packet, RecordLine } from '../views.ts';
import type { CallsOf } from './call.ts';

const { WIRE, STRUCTURED, TEXT, JSON } = codecV1.Format;

export function decodeCalls(bus: Bus): CallsOf<'decode'> {
  const codec = bus.client(codecV1.CodecService);
  return {
    decode: {
      service: 'codec',
      request: z.strictObject({ packet: z.string().trim().min(1, 'paste a message in hex or base64') }),
      async answer({ packet }) {
        const pasted = Buffer.from(packet);
        const form = detectForm(pasted);
        const {
          wire,
          structured,
          text = '',
          json = '',
        } = await codec.translate({
          ...readForm(pasted, form, { source: 'text' }),
          formats: [WIRE, STRUCTURED, TEXT, JSON],
        });
        if (!wire || !structured) throw new Error('the codec left out a form');
        return { form, hex: encodeHex(wire), text, json, ...partsOf(structured) };
      },
    },
  };
}

function partsOf(message: codecV1.Message): Omit<Packet, 'form' | 'hex' | 'text' | 'json'> {
  const { id, opcode, rcode, flags = {}, questions, answer, authority, additional, edns } = message;
  const asked = questions.map(({ nameText, typeText, classText }) => ({
    name: nameText,
    type: typeText,
    data: classText,
  }));
  return {
    id,
    opcode: opcodeName(opcode),
    rcode: rcodeName(rcode),
    flags: Object.entries(flags).flatMap(([flag, isSet]) => (isSet ? [flag] : [])),
    sections: [
      { title: 'Question', records: asked },
      { title: 'Answer', records: answer.map(lineOf) },
      { title: 'Authority', records: authority.map(lineOf) },
      { title: 'Additional', records: additional.map(lineOf) },
    ],
    edns: edns ? ednsLines(edns) : [],
  };
}

function lineOf({ nameText, typeText, classText, ttl, rdataText }: codecV1.Record): RecordLine {
  return {
    name: nameText,
    type: classText === 'IN' ? typeText : `${classText} ${typeText}`,
    ttl,
    data: rdataText,
  };
}

function ednsLines({ version, udpSize, flags, options }: codecV1.Edns): string[] {
  const set = Object.entries(EdnsFlag).flatMap(([name, bit]) => (flags & bit ? [name] : []));
  return [
    [`version ${version}`, `UDP size ${udpSize}`, ...set].join(', '),
    ...options.map(({ presentation }) => presentation),
  ];
}
