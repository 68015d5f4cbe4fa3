import { Command } from 'commander';
import { type ConfigOption, configFrom, configOption } from '../config-option.ts';
import { runDaemon } from '../run/daemon.ts';
import { SERVICE_NAMES, selectServices } from '../services.ts';

export function runCommand(version: string): Command {
  return new Command('run')
    .description('run the resolver, or some of its services')
    .argument('[service...]', `${SERVICE_NAMES.join(', ')} (default: all that are configured)`)
    .addOption(configOption())
    .action(async (names: string[], options: ConfigOption) => {
      const config = await configFrom(options);
      await runDaemon(selectServices(names, config), config, version);
      // Unlike the result of another command, a log that could not be written is no failure.
      process.exit();
    });
}
