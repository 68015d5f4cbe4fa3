import { Command, InvalidArgumentError } from 'commander';
import type { AuditOptions } from '../audit/session.ts';
import type { WatchOptions } from '../audit/watch.ts';
import { configOption } from '../config-option.ts';

/** A day, which is well within what a timer can count. */
const MAX_SECONDS = 86_400;

export function logCommand(): Command {
  const command = new Command('log').description('audit a transparency log, or watch it for a domain');
  const add = (name: string, description: string): Command =>
    command
      .command(name)
      .description(description)
      .argument('<url>', 'the address of the log, with or without /log/')
      .option('--vkey <key>', "the log's verifier key, or a file that holds it (default: the first key seen)")
      .option(
        '--trust-anchor <file>',
        'DS or DNSKEY records, in place of iterator.trustAnchors; may be repeated',
        collect,
      )
      .option('--state <file>', 'where to remember the log (default: in dataDir)')
      .option('--timeout <seconds>', 'how long one request may take', seconds, 30)
      .addOption(configOption());

  add('verify', 'rebuild the tree, check every entry, and compare with the last checkpoint seen').action(
    async (url: string, options: AuditOptions) => (await import('../audit/verify.ts')).verify(url, options),
  );
  add('watch', 'print new entries about a domain, once they are verified')
    .requiredOption('--zone <name>', 'the domain, with all below it; may be repeated', collect)
    .option('--once', 'poll once and exit')
    .option('--interval <seconds>', 'the pause between polls', seconds, 10)
    .option('--from <index>', 'start at this entry (default: where the last watch left off)', index)
    .action(async (url: string, options: WatchOptions) =>
      (await import('../audit/watch.ts')).watch(url, options),
    );
  return command;
}

function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

function seconds(text: string): number {
  const value = Number(text);
  if (/^[\d.]+$/.test(text) && value >= 0.01 && value <= MAX_SECONDS) return value;
  throw new InvalidArgumentError(`Give a number of seconds from 0.01 to ${MAX_SECONDS}.`);
}

function index(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give the index of an entry; the first is 0.');
}
