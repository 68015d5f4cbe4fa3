/** BIND's `dig` and `delv`, with their output read into values. */

import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { ExtendedError } from '@zonecut/wire';
import type { Roots } from './lab.ts';
import type { Endpoint } from './network.ts';
import { Program, createFolder, removeFolder, runTool } from './programs.ts';

export interface DigResult {
  /** The rcode, such as `NXDOMAIN`. */
  readonly status: string;
  /** The header's flags, such as `ad`. */
  readonly flags: string[];
  /** Records as `owner TYPE data`, with single spaces. */
  readonly answer: string[];
  readonly authority: string[];
  readonly errors: ExtendedError[];
  /** All that was printed. */
  readonly text: string;
}

export interface DelvResult {
  /** The verdict of delv's own validator. `failed` covers bogus data and any other failure. */
  readonly security: 'secure' | 'insecure' | 'failed';
  readonly outcome: 'answer' | 'nxdomain' | 'nodata' | 'failure';
  readonly answer: string[];
  readonly text: string;
}

/** `args` are as on dig's command line: a name, a type, `+dnssec` and so on. */
export async function dig(server: Endpoint, ...args: string[]): Promise<DigResult> {
  return readReply(await runDig(server, args));
}

/** Asks each question, such as `example. TXT`, in turn. One process for all of them saves most of the time. */
export async function digEach(server: Endpoint, questions: readonly string[]): Promise<DigResult[]> {
  const text = await runDig(
    server,
    questions.flatMap((question) => question.split(' ')),
  );
  return text.split(';; Got answer:').slice(1).map(readReply);
}

function runDig(server: Endpoint, args: readonly string[]): Promise<string> {
  return runTool('dig', ['-r', ...target(server), '+tries=1', '+timeout=30', '+nosplit', ...args]);
}

function readReply(text: string): DigResult {
  const section = (title: string): string[] =>
    records(new RegExp(`^;; ${title} SECTION:\n((?:.+\n)*)`, 'm').exec(text)?.[1] ?? '');
  const errors = text.matchAll(/^; EDE: (\d+)(?: \([^)]*\))?(?:: \((.*)\))?$/gm);
  return {
    status: /status: (\w+)/.exec(text)?.[1] ?? '',
    flags: /^;; flags: ([\w ]+);/m.exec(text)?.[1]?.split(' ') ?? [],
    answer: section('ANSWER'),
    authority: section('AUTHORITY'),
    errors: [...errors].map(([, code, reason = '']) => ({ code: Number(code), text: reason })),
    text,
  };
}

/** Fetches the answer and its whole chain of trust from the server, and validates them itself. */
export async function delv(server: Endpoint, roots: Roots, name: string, type = 'A'): Promise<DelvResult> {
  const folder = await createFolder('delv');
  const anchors = join(folder, 'anchors.conf');
  await writeFile(anchors, await anchorsClause(roots));
  const args = [...target(server), '-a', anchors, '+nosplit', '+nodnssec', '-q', name, '-t', type];
  const { stdout, stderr } = await new Program('delv', args).exited;
  await removeFolder(folder);
  return {
    security: securityIn(stdout),
    outcome: outcomeIn(stderr),
    answer: records(stdout),
    text: stderr + stdout,
  };
}

function target({ address, port }: Endpoint): string[] {
  return [`@${address}`, '-p', String(port)];
}

function records(text: string): string[] {
  const lines = text.matchAll(/^([^;\s]\S*)\s+\d+\s+IN\s+(\S+)\s+(.*)$/gm);
  return [...lines].map((fields) => fields.slice(1).join(' '));
}

async function anchorsClause({ trustAnchors }: Roots): Promise<string> {
  const texts = await Promise.all(trustAnchors.map((file) => readFile(file, 'utf8')));
  const entries = texts.join('').replace(/^(\S+) IN DS (\d+ \d+ \d+) (\w+)$/gm, '"$1" static-ds $2 "$3";');
  return `trust-anchors {\n${entries}};\n`;
}

/** delv labels each RRset of a chain of aliases, and the chain is as weak as its weakest. */
function securityIn(stdout: string): DelvResult['security'] {
  if (stdout.includes('unsigned answer')) return 'insecure';
  return stdout.includes('fully validated') ? 'secure' : 'failed';
}

function outcomeIn(stderr: string): DelvResult['outcome'] {
  const reason = /resolution failed: (.*)/.exec(stderr)?.[1];
  if (reason === undefined) return 'answer';
  if (reason === 'ncache nxdomain') return 'nxdomain';
  return reason === 'ncache nxrrset' ? 'nodata' : 'failure';
}
