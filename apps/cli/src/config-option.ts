import { type Config, loadConfig } from '@zonecut/config';
import { Option } from 'commander';

export interface ConfigOption {
  readonly config?: string;
}

export function configOption(): Option {
  return new Option('-c, --config <file>', 'the configuration file').env('ZONECUT_CONFIG');
}

export function configFrom({ config }: ConfigOption): Promise<Config> {
  return loadConfig(config === '' ? undefined : config, process.env);
}
