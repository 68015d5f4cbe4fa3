/** The two halves of the query log, as the configuration has them: a format and an output. */

import { type Config, ConfigError } from '@zonecut/config';
import type { TroubleLog } from '@zonecut/serving';
import { parseEndpoint } from '@zonecut/transport';
import { printable } from '@zonecut/wire';
import { systemReason } from '../policy/files/lines.ts';
import { formatDnstap } from './dnstap.ts';
import type { Format } from './exchange.ts';
import { checkFile, openFile } from './file-sink.ts';
import { formatJsonLine } from './json-lines.ts';
import { LogOutput } from './output.ts';
import type { Sink } from './sink.ts';
import { openSocket } from './socket-sink.ts';

type Settings = Config['gateway']['queryLog'];

export const FORMATS: Record<Settings['format'], Format> = { json: formatJsonLine, dnstap: formatDnstap };

export async function checkQueryLog({ file }: Settings): Promise<void> {
  if (file !== undefined) await checkFile(file).catch(refuse(file));
}

/** Undefined if the log is off. Throws a `ConfigError` for a file; a collector may come up later. */
export async function openQueryLog(settings: Settings, trouble: TroubleLog): Promise<LogOutput | undefined> {
  const open = openerFor(settings);
  if (!open) return undefined;
  const output = new LogOutput(open, settings.bufferBytes, (error) =>
    trouble.warn(`the query log is not being written: ${reasonOf(error)}`),
  );
  await checkQueryLog(settings);
  if (settings.file !== undefined) await output.openNow().catch(refuse(settings.file));
  return output;
}

function openerFor({ file, socket, tcp, format }: Settings): (() => Promise<Sink>) | undefined {
  const isFramed = format === 'dnstap';
  if (file !== undefined) return () => openFile(file, isFramed);
  if (socket !== undefined) return () => openSocket({ path: socket }, isFramed);
  if (tcp === undefined) return undefined;
  const { address, port } = parseEndpoint(tcp, 0);
  return () => openSocket({ host: address, port }, isFramed);
}

function refuse(file: string): (error: Error) => never {
  return (error) => {
    throw new ConfigError(`gateway.queryLog.file: cannot write ${printable(file)}: ${reasonOf(error)}`);
  };
}

function reasonOf(error: Error): string {
  return systemReason(error) ?? error.message;
}
