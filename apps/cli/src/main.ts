import { printable } from '@zonecut/wire';
import { Command } from 'commander';
import { isMainThread } from 'node:worker_threads';
import { describeFailure } from './failure.ts';
import { keepTicksQuick } from './run/v8-tuning.ts';

/** The version in package.json, put in by the build. */
declare const ZONECUT_VERSION: string;

const COMMANDS = new Map<string, () => Promise<Command>>([
  ['run', async () => (await import('./commands/run.ts')).runCommand(ZONECUT_VERSION)],
  ['demo', async () => (await import('./commands/demo.ts')).demoCommand(ZONECUT_VERSION)],
  ['query', async () => (await import('./commands/query.ts')).queryCommand()],
  ['explain', async () => (await import('./commands/explain.ts')).explainCommand()],
  ['flush', async () => (await import('./commands/flush.ts')).flushCommand()],
  ['decode', async () => (await import('./commands/decode.ts')).decodeCommand()],
  ['scan', async () => (await import('./commands/scan.ts')).scanCommand()],
  ['scanner', async () => (await import('./commands/scanner.ts')).scannerCommand()],
  ['zone', async () => (await import('./commands/zone.ts')).zoneCommand()],
  ['log', async () => (await import('./commands/log.ts')).logCommand()],
  ['config', async () => (await import('./commands/config.ts')).configCommand()],
]);

function reportUsageErrorsInOneLine(command: Command): void {
  command.configureOutput({
    outputError: (text, write) => write(`${printable(text.trim().replace('\n(', ' ('))}\n`),
  });
  command.commands.forEach(reportUsageErrorsInOneLine);
}

async function runCommandLine(): Promise<void> {
  const program = new Command('zonecut')
    .description('A validating recursive DNS resolver, as one process or as services on NATS.')
    .version(ZONECUT_VERSION);

  // Only help and suggestions need them all.
  const named = COMMANDS.get(process.argv[2] ?? '');
  for (const load of named ? [named] : COMMANDS.values()) program.addCommand(await load());

  // A reader such as `head` may leave before the output ends.
  process.stdout.on('error', (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EPIPE') throw error;
  });

  reportUsageErrorsInOneLine(program);
  try {
    await program.parseAsync();
  } catch (error) {
    process.stderr.write(`${describeFailure(error)}\n`);
    process.exitCode = 1;
  }
  // Exits once the output is out, without waiting for what a service left running.
  process.stdout.write('', () => process.exit());
}

keepTicksQuick();

// The further threads of `gateway.workers` run this same program.
if (isMainThread) await runCommandLine();
else (await import('@zonecut/gateway')).runGatewayThread();
