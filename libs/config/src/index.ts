export { ConfigError } from './config-error.ts';
export { FILE_VARIABLE } from './environment.ts';
export { loadConfig } from './load.ts';
export type { Config } from './schema.ts';
export { configShape } from './shape.ts';
export { parseConfig } from './validate.ts';
