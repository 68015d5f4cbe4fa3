import { ConfigError, parseConfig } from '@zonecut/config';
import { scannerV1 } from '@zonecut/contracts';
import { createLog, silentTelemetry, standardLogOutput } from '@zonecut/telemetry';
import { mkdtempSync, rmSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { CommandError } from '../failure.ts';
import { runDaemon } from '../run/daemon.ts';
import { selectServices } from '../services.ts';
import { printLines } from '../terminal.ts';
import { EXHIBITS } from './exhibits.ts';
import { Internet, REGISTRY_ZONE } from './internet.ts';
import { makeChange } from './registry.ts';
import { ownCommand, shellWord } from './shell.ts';

/** With the gateway and the admin server on their usual ports, the commands need no configuration. */
const USUAL_PORT = 5300;

export interface DemoOptions {
  readonly port?: number;
  /** Never taken from the environment: a real deployment's caches would learn the demo's root. */
  readonly bus?: string;
}

/** The brake lets nothing through by itself, so that each change can be looked at first. */
const APPLYING = { apply: { target: 'bus' }, brake: { changes: 0, percent: 0 } };

/** Runs until a signal ends the process. */
export async function runDemo({ port: chosenPort, bus }: DemoOptions, version: string): Promise<void> {
  const port = chosenPort ?? USUAL_PORT;
  const ports = { serverPort: port + 1, tlsPort: port + 2 };
  const folder = folderUntilExit();
  const configFile = join(folder, 'zonecut.yaml');
  const internet = new Internet(folder, ports);

  function printTour(adminUrl: string): void {
    const [program, option] = [ownCommand(), chosenPort === undefined ? '' : ` -c ${shellWord(configFile)}`];
    const zonecut = (args: string): string => `${program} ${args}${option}`;
    // An auditor needs the demo's trust anchor, wherever the log is.
    const audit = (subcommand: string, ...options: string[]): string =>
      [program, 'log', subcommand, adminUrl, ...options, '-c', shellWord(configFile)].join(' ');
    const scan = (child: string): string =>
      `${program} scan --parent-zone ${shellWord(internet.registryFile)} ${child} -c ${shellWord(configFile)}`;
    const exhibits = EXHIBITS.flatMap((exhibit) => {
      const steps = exhibit.steps({
        ...ports,
        zonecut,
        audit,
        scan,
        delegationFile: shellWord(internet.delegationFile(exhibit)),
      });
      return ['', ...steps.flatMap(({ caption, command }) => [`# ${caption}`, command])];
    });
    printLines([
      `A small signed Internet is running on loopback, behind a resolver on 127.0.0.1 port ${port}.`,
      `Its console is at ${adminUrl}/`,
      'Try these in another terminal, from this folder:',
      ...exhibits,
      '',
      `The zone files are in ${folder}; edit them if you like. Ctrl-C stops the demo and removes them.`,
    ]);
  }

  try {
    const settings = {
      dataDir: folder,
      log: { level: 'warn' },
      ...(bus !== undefined && { bus: { url: bus } }),
      admin: chosenPort === undefined ? {} : { listen: `127.0.0.1:${port + 3}` },
      gateway: {
        listen: [`udp://127.0.0.1:${port}`, `tcp://127.0.0.1:${port}`],
        proxyControl: { allowUpstreams: [], trustAnchorUrl: 'off' },
      },
      scanner: { parent: REGISTRY_ZONE, zoneFile: internet.registryFile },
      iterator: await internet.start({ ...silentTelemetry(), log: createLog('warn', standardLogOutput()) }),
    };
    await writeFile(configFile, stringify(settings));
    // Only this process can hear the changes, so the file that other commands read has applying off.
    const services = selectServices([], parseConfig(settings));
    const config = parseConfig({ ...settings, scanner: { ...settings.scanner, ...APPLYING } });
    await runDaemon(services, config, version, async (_, bus) => {
      const changes = await bus.queue(scannerV1.Change);
      await changes.consume((change) => makeChange(internet, change));
      printTour(`http://${config.admin.listen}`);
    });
  } catch (error) {
    throw inDemoTerms(error);
  }
}

/** Nothing in the demo is worth draining, so a signal ends it at once. SIGHUP means that its terminal is gone. */
function folderUntilExit(): string {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());
  try {
    const folder = mkdtempSync(join(tmpdir(), 'zonecut-demo-'));
    process.on('exit', () => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
    return folder;
  } catch (error) {
    throw new CommandError(`the demo needs a temporary folder: ${(error as Error).message}; set TMPDIR`);
  }
}

/** A service's own advice is about a configuration, and the demo's user has written none. */
function inDemoTerms(error: unknown): unknown {
  if (!(error instanceof ConfigError)) return error;
  const {
    code,
    address = '',
    port = 0,
  } = (error.cause ?? {}) as { code?: string; address?: string; port?: number };
  if (code === 'EADDRINUSE')
    return new CommandError(
      `port ${port} of ${address} is in use; stop the program that has it, or move the demo with --port`,
    );
  if (code === 'EADDRNOTAVAIL')
    return new CommandError(
      `the demo needs the loopback address ${address}; on macOS: sudo ifconfig lo0 alias ${address}`,
    );
  return error;
}
