import { printable } from '@zonecut/wire';
import { Command } from 'commander';
import { configCommand } from './commands/config.ts';
import { decodeCommand } from './commands/decode.ts';
import { demoCommand } from './commands/demo.ts';
import { explainCommand } from './commands/explain.ts';
import { logCommand } from './commands/log.ts';
import { queryCommand } from './commands/query.ts';
import { runCommand } from './commands/run.ts';
import { zoneCommand } from './commands/zone.ts';
import { describeFailure } from './failure.ts';

/** The version in package.json, put in by the build. */
declare const ZONECUT_VERSION: string;

const program = new Command('zonecut')
  .description('A validating recursive DNS resolver, as one process or as services on NATS.')
  .version(ZONECUT_VERSION)
  .addCommand(runCommand(ZONECUT_VERSION))
  .addCommand(demoCommand(ZONECUT_VERSION))
  .addCommand(queryCommand())
  .addCommand(explainCommand())
  .addCommand(decodeCommand())
  .addCommand(zoneCommand())
  .addCommand(logCommand())
  .addCommand(configCommand());

function reportUsageErrorsInOneLine(command: Command): void {
  command.configureOutput({
    outputError: (text, write) => write(`${printable(text.trim().replace('\n(', ' ('))}\n`),
  });
  command.commands.forEach(reportUsageErrorsInOneLine);
}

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
