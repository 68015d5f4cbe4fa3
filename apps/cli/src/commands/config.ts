import { checkAuthorityFiles } from '@zonecut/authority';
import { StatusError, checkNatsFiles } from '@zonecut/bus';
import { type Config, ConfigError, configShape } from '@zonecut/config';
import { checkConsoleFiles } from '@zonecut/console';
import { checkGatewayFiles } from '@zonecut/gateway';
import { checkIteratorFiles } from '@zonecut/iterator';
import { checkScannerFiles } from '@zonecut/scanner';
import { printable } from '@zonecut/wire';
import { Command } from 'commander';
import { type ConfigOption, configFrom, configOption } from '../config-option.ts';
import { whyStateIsUnsaved } from '../data-dir.ts';
import { unheardChanges } from '../scan/target-bus.ts';
import { printJson, printLines } from '../terminal.ts';

export function configCommand(): Command {
  const command = new Command('config').description('check a configuration, or print its schema');
  command
    .command('check')
    .description('check the configuration, its environment overrides and the files that it names')
    .argument('[file]', 'the same as --config')
    .addOption(configOption())
    .action((file: string | undefined, options: ConfigOption) => check(file ?? options.config));
  command
    .command('schema')
    .description('print the JSON Schema of the configuration file')
    .action(() => printJson(configShape()));
  return command;
}

async function check(file: string | undefined): Promise<void> {
  const config = await configFrom({ config: file });
  const unsaved = await whyStateIsUnsaved(config);
  if (unsaved) throw new ConfigError(unsaved);
  await checkBusFiles(config);
  await checkIteratorFiles(config);
  await checkGatewayFiles(config);
  await checkAuthorityFiles(config);
  await checkConsoleFiles(config);
  await checkScannerFiles(config);
  if (config.scanner.apply.target === 'bus' && config.bus.url === undefined) throw unheardChanges();
  printLines([file ? `${printable(file)}: ok` : 'no file named; the defaults and the environment are ok']);
}

async function checkBusFiles({ bus }: Config): Promise<void> {
  if (bus.url === undefined) return;
  await checkNatsFiles(bus.url, bus).catch((error: unknown) => {
    throw error instanceof StatusError ? new ConfigError(error.message) : error;
  });
}
