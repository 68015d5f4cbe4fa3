import { type QueryOptions, type Reply, query } from '@zonecut/client';
import { parseConfig } from '@zonecut/config';
import { codecV1 } from '@zonecut/contracts';
import { type Endpoint, TransportError, formatEndpoint, parseEndpoint } from '@zonecut/transport';
import { type Message, Rcode, WireError, extendedErrors, formatMessage, formatRdata } from '@zonecut/wire';
import { Command, Option } from 'commander';
import { type ConfigOption, configFrom, configOption } from '../config-option.ts';
import { askCodec } from '../decode/ask.ts';
import { CommandError } from '../failure.ts';
import { chooseListener } from '../listeners.ts';
import { formatOutcome } from '../outcome.ts';
import { type UserQuestion, parseQuestion } from '../question.ts';
import { printLines, printNote } from '../terminal.ts';

const DNS_PORT = 53;

interface QueryFlags extends ConfigOption {
  readonly tcp?: boolean;
  readonly dnssec?: boolean;
  readonly cd?: boolean;
  readonly short?: boolean;
  readonly json?: boolean;
}

interface Target extends Endpoint {
  readonly tcp: boolean;
  /** What to try if nothing listens there. */
  readonly advice?: string;
}

export function queryCommand(): Command {
  return new Command('query')
    .description('ask a resolver, as dig does')
    .usage('[options] <name> [type] [@server[:port]]')
    .argument('<words...>', 'a name, a type (default: A) and a server (default: the configured gateway)')
    .option('--tcp', 'use TCP')
    .option('--dnssec', 'ask for signatures and proofs')
    .option('--cd', 'ask for the data even if it fails validation')
    .addOption(new Option('--short', 'print only the data of the answer').conflicts('json'))
    .option('--json', 'print the reply as RFC 8427 JSON')
    .addOption(configOption())
    .action(runQuery);
}

async function runQuery(words: readonly string[], flags: QueryFlags): Promise<void> {
  const isServer = (word: string): boolean => word.startsWith('@');
  const question = parseQuestion(words.filter((word) => !isServer(word)));
  const target = await chooseTarget(words.filter(isServer), flags);
  const started = performance.now();
  const reply = await ask(target, question, {
    tcp: target.tcp,
    dnssec: flags.dnssec,
    checkingDisabled: flags.cd,
  });

  if (flags.json) await printAsJson(reply);
  else if (flags.short) printShort(reply.message);
  else printInFull(reply, target, performance.now() - started);
}

async function chooseTarget([server, other]: readonly string[], flags: QueryFlags): Promise<Target> {
  const tcp = flags.tcp ?? false;
  if (other !== undefined) throw new CommandError('give one @server at most');
  if (server !== undefined) return { ...parseEndpoint(server.slice(1), DNS_PORT), tcp };

  const { gateway } = await configFrom(flags);
  const { protocol, ...endpoint } = chooseListener(gateway.listen, tcp ? 'tcp' : 'udp');
  return { ...endpoint, tcp: tcp || protocol === 'tcp', advice: 'start zonecut run, or name a @server' };
}

async function ask(target: Target, { name, type }: UserQuestion, options: QueryOptions): Promise<Reply> {
  try {
    return await query(target, name, type, options);
  } catch (error) {
    const server = formatEndpoint(target);
    if (error instanceof WireError)
      throw new CommandError(`${server} sent a malformed reply: ${error.message}`);
    if (!(error instanceof TransportError)) throw error;
    const advice = error.reason === 'refused' && target.advice ? `; ${target.advice}` : '';
    throw new CommandError(`no answer from ${server}: ${error.message}${advice}`);
  }
}

function printInFull(
  { message, wire, protocol }: Reply,
  { address, port }: Endpoint,
  elapsedMs: number,
): void {
  printLines([
    formatMessage(message),
    '',
    `;; Query time: ${Math.round(elapsedMs)} msec`,
    `;; SERVER: ${address}#${port} (${protocol.toUpperCase()})`,
    `;; MSG SIZE  rcvd: ${wire.length}`,
  ]);
}

/** Standard output holds data alone, but an empty one should not hide a failure. */
function printShort({ answer, rcode, edns }: Message): void {
  printLines(answer.map(({ type, rdata }) => formatRdata(type, rdata)));
  if (rcode !== Rcode.NOERROR) formatOutcome(rcode, extendedErrors(edns)).forEach(printNote);
}

/** By a codec in this process, which the default configuration gives: a query must not need NATS. */
async function printAsJson({ wire }: Reply): Promise<void> {
  const { json = '' } = await askCodec(parseConfig({}), { wire, formats: [codecV1.Format.JSON] });
  printLines([json]);
}
