import { EdnsFlag, Flag, Opcode, RRType, opcodeName, rcodeName } from '../codes.ts';
import type { Edns } from '../edns.ts';
import type { Message } from '../message.ts';
import { formatQuestion, formatRecord } from '../text/record.ts';
import { formatOption } from './options.ts';

/** An UPDATE gives the sections other names (RFC 2136 §2). */
const TITLES = ['QUESTION', 'ANSWER', 'AUTHORITY'] as const;
const UPDATE_TITLES = ['ZONE', 'PREREQUISITE', 'UPDATE'] as const;

/** As dig prints it, without a final line end. Never throws, and holds only printable ASCII and white space. */
export function formatMessage(message: Message): string {
  const { edns, additional } = message;
  const [question, answer, authority] = message.opcode === Opcode.UPDATE ? UPDATE_TITLES : TITLES;
  const signed = additional.at(-1)?.type === RRType.TSIG;
  const unsigned = signed ? additional.slice(0, -1) : additional;
  const questions = message.questions.map((entry) => `;${formatQuestion(entry)}`);
  return [
    formatHeader(message),
    section('OPT PSEUDOSECTION', edns ? formatEdns(edns) : []),
    section(`${question} SECTION`, questions),
    section(`${answer} SECTION`, message.answer.map(formatRecord)),
    section(`${authority} SECTION`, message.authority.map(formatRecord)),
    section('ADDITIONAL SECTION', unsigned.map(formatRecord)),
    section('TSIG PSEUDOSECTION', additional.slice(unsigned.length).map(formatRecord)),
  ]
    .filter((text) => text !== '')
    .join('\n\n');
}

function section(title: string, lines: readonly string[]): string {
  return lines.length === 0 ? '' : `;; ${title}:\n${lines.join('\n')}`;
}

function formatHeader(message: Message): string {
  const { id, opcode, rcode, flags, questions, answer, authority, additional, edns } = message;
  const names = Object.entries(Flag)
    .filter(([, bit]) => bit !== Flag.Z && flags & bit)
    .map(([name]) => ` ${name.toLowerCase()}`);
  return (
    `;; ->>HEADER<<- opcode: ${opcodeName(opcode)}, status: ${rcodeName(rcode)}, id: ${id}\n` +
    `;; flags:${names.join('')};${flags & Flag.Z ? ' MBZ: 0x4;' : ''} ` +
    `QUERY: ${questions.length}, ANSWER: ${answer.length}, AUTHORITY: ${authority.length}, ` +
    `ADDITIONAL: ${additional.length + (edns ? 1 : 0)}`
  );
}

function formatEdns({ version, flags, udpSize, options }: Edns): string[] {
  const unnamed = flags & ~(EdnsFlag.DO | EdnsFlag.DE);
  const named = `${flags & EdnsFlag.DO ? ' do' : ''}${flags & EdnsFlag.DE ? ' de' : ''}`;
  const mustBeZero = unnamed ? ` MBZ: 0x${unnamed.toString(16).padStart(4, '0')},` : '';
  return [
    `; EDNS: version: ${version}, flags:${named};${mustBeZero} udp: ${udpSize}`,
    ...options.map((option) => `; ${formatOption(option)}`),
  ];
}
