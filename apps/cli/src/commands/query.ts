import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { PolicyError, type Reply, Stub } from '@zonecut/client';
import { parseConfig } from '@zonecut/config';
import { codecV1 } from '@zonecut/contracts';
import { TransportError } from '@zonecut/transport';
import { UpstreamError, isEncrypted, parseUpstream } from '@zonecut/upstream';
import {
  type Message,
  Rcode,
  extendedErrors,
  formatMessage,
  formatRdata,
  quote,
  isAuthInfo,
} from '@zonecut/wire';
import { Command } from 'commander';
import { configFrom } from '../config-option.ts';
import { askCodec } from '../decode/ask.ts';
import { CommandError } from '../failure.ts';
import { formatOutcome } from '../outcome.ts';
import { formatAuthInfo } from '../query/authinfo.ts';
import { credentialsFrom } from '../query/credentials.ts';
import { type QueryFlags, addQueryFlags } from '../query/flags.ts';
import { policyFrom } from '../query/policy.ts';
import { formatProxy, formatResolverInfos, formatServer } from '../query/report.ts';
import { type Target, chooseTarget, withProtocol } from '../query/target.ts';
import { parseQuestion } from '../question.ts';
import { printJson, printLines, printNote } from '../terminal.ts';

type Job = (stub: Stub, target: Target) => Promise<void>;

export function queryCommand(): Command {
  const command = new Command('query')
    .description('ask a resolver, as dig does')
    .usage('[options] <name> [type] [@server]')
    .argument(
      '[words...]',
      'a name, a type (default: A) and a server such as @192.0.2.53 or @tls://dns.example (default: the configured gateway)',
    );
  return addQueryFlags(command).action(runQuery);
}

async function runQuery(words: readonly string[], flags: QueryFlags): Promise<void> {
  const isServer = (word: string): boolean => word.startsWith('@');
  const job = await chooseJob(
    words.filter((word) => !isServer(word)),
    flags,
  );
  const target = await chooseTarget(words.filter(isServer), flags);
  const stub = await createStub(target, flags);
  try {
    await job(stub, target);
  } catch (error) {
    if (!(error instanceof UpstreamError || error instanceof PolicyError)) throw error;
    const isRefused = error.cause instanceof TransportError && error.cause.reason === 'refused';
    throw new CommandError(
      `${target.label} ${error.message}${isRefused && target.advice ? `; ${target.advice}` : ''}`,
    );
  } finally {
    await stub.close();
  }
}

async function chooseJob(words: readonly string[], flags: QueryFlags): Promise<Job> {
  const { probe, resolverInfo, trustAnchor } = flags;
  if (!probe && !resolverInfo && trustAnchor === undefined) {
    const codePoints = isAuthInfo(words[1]) ? (await configFrom(flags)).codePoints : undefined;
    const { name, type } = parseQuestion(words, codePoints);
    const options = { dnssec: flags.dnssec, checkingDisabled: flags.cd };
    return (stub) => printReply(() => stub.query(name, type, options), flags, codePoints?.authinfo);
  }
  if (words[0] !== undefined)
    throw new CommandError(`this asks about the server itself, so leave ${quote(words[0])} out`);
  if (trustAnchor !== undefined) return (stub, target) => saveTrustAnchor(stub, target, trustAnchor);
  if (probe) return (stub) => printReply(() => stub.probe(), flags);
  return async (stub) => {
    const infos = await stub.resolverInfo();
    if (flags.json) printJson(infos.forms);
    else printLines(formatResolverInfos(infos));
  };
}

async function createStub({ upstream }: Target, flags: QueryFlags): Promise<Stub> {
  const policy = policyFrom(flags);
  if (flags.cert !== undefined && upstream.protocol === 'quic')
    throw new CommandError('--cert works over tls:// and https://, but not quic://');
  const needsCodePoints = policy ?? flags.probe ?? flags.resolverInfo ?? flags.trustAnchor;
  return new Stub({
    ...(await credentialsFrom(flags)),
    server: upstream,
    authentication: flags.auth,
    bootstrap: flags.bootstrap === undefined ? undefined : withProtocol(parseUpstream(flags.bootstrap)),
    strictDiscovery: flags.strictDiscovery,
    padding: flags.padding,
    policies: policy && [policy],
    maxScope: flags.maxScope,
    codePoints: needsCodePoints === undefined ? undefined : (await configFrom(flags)).codePoints,
    onFallback: printNote,
  });
}

async function printReply(
  ask: () => Promise<Reply>,
  flags: QueryFlags,
  authinfoType?: number,
): Promise<void> {
  const started = performance.now();
  const reply = await ask();
  const { message, wire, hop } = reply;
  const elapsedMs = performance.now() - started;
  if (flags.discover && !isEncrypted(hop.route.protocol))
    printNote('no encrypted endpoint was found or could be used, so the query went unencrypted');

  if (flags.json) await printAsJson(wire);
  else if (flags.short) printShort(message, authinfoType);
  else printInFull(reply, elapsedMs, authinfoType);
}

function printInFull({ message, wire, hop, proxy }: Reply, elapsedMs: number, authinfoType?: number): void {
  const infos = message.answer.filter(({ type }) => type === authinfoType);
  printLines([
    formatMessage(message),
    '',
    ...infos.map((record) => `;; AUTHINFO: ${formatAuthInfo(record)}`),
    `;; Query time: ${Math.round(elapsedMs)} msec`,
    formatServer(hop),
    ...(proxy ? formatProxy(proxy) : []),
    `;; MSG SIZE  rcvd: ${wire.length}`,
  ]);
}

/** Standard output holds data alone, but an empty one should not hide a failure. */
function printShort({ answer, rcode, edns }: Message, authinfoType?: number): void {
  printLines(
    answer.map((record) =>
      record.type === authinfoType ? formatAuthInfo(record) : formatRdata(record.type, record.rdata),
    ),
  );
  if (rcode !== Rcode.NOERROR) formatOutcome(rcode, extendedErrors(edns)).forEach(printNote);
}

/** By a codec in this process, which the default configuration gives: a query must not need NATS. */
async function printAsJson(wire: Uint8Array): Promise<void> {
  const { json = '' } = await askCodec(parseConfig({}), { wire, formats: [codecV1.Format.JSON] });
  printLines([json]);
}

/** Under the names that IANA gives them. */
async function saveTrustAnchor(stub: Stub, { label }: Target, folder: string): Promise<void> {
  const files = await stub.trustAnchor();
  if (!files) throw new CommandError(`${label} did not send both the trust anchor and its signature`);
  const [xmlFile, p7sFile] = [join(folder, 'root-anchors.xml'), join(folder, 'root-anchors.p7s')];
  try {
    await mkdir(folder, { recursive: true });
    await Promise.all([writeFile(xmlFile, files.xml), writeFile(p7sFile, files.p7s)]);
  } catch (error) {
    throw new CommandError(`cannot write to ${folder}: ${(error as Error).message}`);
  }
  printLines([xmlFile, p7sFile]);
  printNote("not verified: check the signature against ICANN's certificate before you trust the anchor");
}
