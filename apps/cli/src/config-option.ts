import { type Config, FILE_VARIABLE, loadConfig } from '@zonecut/config';
import { Option } from 'commander';
import { printNote } from './terminal.ts';

export interface ConfigOption {
  readonly config?: string;
}

export function configOption(): Option {
  return new Option('-c, --config <file>', 'the configuration file').env(FILE_VARIABLE);
}

export function configFrom({ config }: ConfigOption): Promise<Config> {
  return loadConfig(config === '' ? undefined : config, process.env, printNote);
}
