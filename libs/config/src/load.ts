/** Puts the configuration together: defaults, then the file, then the environment. */

import { TextError, decodeText } from '@zonecut/wire';
import { createReadStream } from 'node:fs';
import { dirname } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { getSystemErrorMap } from 'node:util';
import { type Environment, readOverrides } from './environment.ts';
import { interpret } from './interpret.ts';
import type { Config } from './schema.ts';
import { configShape, isMapping } from './shape.ts';
import { configError, validate } from './validate.ts';
import { YamlText } from './yaml-text.ts';

/** Long lists belong in files of their own; anything larger is the wrong file. */
const MAX_FILE_BYTES = 1024 * 1024;

/**
 * Throws a `ConfigError`. Without a file, every key not in the environment has its default. `warn` is told of
 * each variable that has our prefix and no effect.
 */
export async function loadConfig(
  file: string | undefined,
  environment: Environment,
  warn?: (line: string) => void,
): Promise<Config> {
  const place = (line: number): string => `${file ?? ''}:${line}`;
  const yaml = file === undefined ? undefined : new YamlText(await readText(file), place);
  const fromFile = interpret(yaml?.value ?? {}, configShape(), dirname(file ?? '.'));
  const overrides = readOverrides(environment, warn);
  const settings = overrides.reduce((sofar, { path, value }) => withValue(sofar, path, value), fromFile);

  return validate(settings, (failed) => {
    const override = overrides.find(({ path }) => path.every((step, index) => failed[index] === step));
    return override?.variable ?? (yaml && place(yaml.lineOf(failed)));
  });
}

async function readText(file: string): Promise<string> {
  try {
    // As a stream, since the size of a pipe or device is not known before it is read.
    const bytes = await buffer(createReadStream(file, { end: MAX_FILE_BYTES }));
    if (bytes.length > MAX_FILE_BYTES) throw new TextError('it is larger than 1 MiB');
    return decodeText(bytes);
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    const [, reason = message] = getSystemErrorMap().get(errno) ?? [];
    throw configError([`${file}: cannot read the configuration: ${reason}`]);
  }
}

/** A section that is no mapping is left as it is, for the schema to refuse. */
function withValue(settings: unknown, [key, ...rest]: readonly string[], value: unknown): unknown {
  if (key === undefined) return value;
  if (!isMapping(settings)) return settings;
  return { ...settings, [key]: withValue(settings[key] ?? {}, rest, value) };
}
