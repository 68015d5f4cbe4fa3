import { StatusError } from '@zonecut/bus';
import { scannerV1 } from '@zonecut/contracts';
import { VERDICTS, statePath, verdictName, withSavedState } from '@zonecut/scanner';
import { Command, InvalidArgumentError, Option } from 'commander';
import { existsSync } from 'node:fs';
import { type ConfigOption, configFrom, configOption } from '../config-option.ts';
import { CommandError } from '../failure.ts';
import { withService } from '../reach.ts';
import { AbsentError, NotHostedError } from '../reach/admin-calls.ts';
import { printText } from '../scan/output.ts';
import {
  type Scanner,
  type ViewOptions,
  showChild,
  showHistory,
  showList,
  showStatus,
} from '../scan/views.ts';
import { printNote } from '../terminal.ts';

interface Options extends ConfigOption, ViewOptions {
  readonly full?: boolean;
  readonly proposal?: string;
}

type Action = (scanner: Scanner, options: Options, domain: string) => Promise<void>;

export function scannerCommand(): Command {
  const command = new Command('scanner').description("look at and steer the scanner of a parent's children");
  const add = (usage: string, description: string, action: Action): Command => {
    const added = command.command(usage).description(description).addOption(configOption());
    return added.action(() => run(action, added.opts(), added.args[0] ?? ''));
  };
  const view = (usage: string, description: string, action: Action): Command =>
    add(usage, description, action).option('--json', 'print JSON');

  view('status', 'count the children by verdict, and say whether changes are applied', showStatus);
  view('list', 'list the children', showList).addOption(
    new Option('--verdict <verdict>', 'only those with this verdict').choices(
      VERDICTS.slice(0, -1).map(verdictName),
    ),
  );
  view('show <name>', "show a child's delegation and its latest scan", showChild);
  view('history <name>', "show a child's audit trail, the latest first", showHistory).option(
    '--limit <count>',
    'the most entries to show',
    positive,
    50,
  );
  add('rescan <name>', 'scan a child at once', async (scanner, { full = false }, domain) => {
    await scanner.rescan({ domain, full });
    printText([`${domain} will be scanned`]);
  }).option('--full', 'ask every server, even once the status quo is confirmed');
  add('lock <name>', 'never change a child', async (scanner, _, domain) => {
    await scanner.setLock({ domain, locked: true });
    printText([`${domain} is locked`]);
  });
  add('unlock <name>', 'allow changes to a child again', async (scanner, _, domain) => {
    await scanner.setLock({ domain, locked: false });
    printText([`${domain} is unlocked`]);
  });
  add('approve <name>', 'approve the CSYNC of a child', async (scanner, { proposal = '' }, domain) => {
    await scanner.approve({ domain, proposal });
    printText([`the CSYNC of ${domain} is approved, and counts if the next scan finds the same`]);
  }).option('--proposal <id>', 'fail unless this is the proposal that waits');
  add('resume', 'confirm an unusual number of changes, and let applying go on', async (scanner) => {
    const { paused, waiting } = await scanner.getStatus({});
    if (paused) await scanner.resume({});
    printText([paused ? `applying goes on; changes confirmed: ${waiting}` : 'applying is not paused']);
  });
  return command;
}

/** Asks the running coordinator, and else the state that it or `zonecut scan --apply` has left. */
async function run(action: Action, options: Options, domain: string): Promise<void> {
  const config = await configFrom(options);
  const use = (scanner: Scanner): Promise<void> => action(scanner, options, domain);
  try {
    await withService(config, scannerV1.ScannerService, use);
  } catch (error) {
    if (!(error instanceof AbsentError || error instanceof NotHostedError)) throw error;
    const [absence, path] = [`scanner is running (${error.message})`, statePath(config)];
    if (!existsSync(path)) throw new CommandError(`no ${absence}, and there is no ${path}`);
    printNote(`No ${absence}; using ${path}.`);
    await withSavedState(config, use).catch((cause: unknown) => {
      throw cause instanceof StatusError ? new CommandError(cause.message) : cause;
    });
  }
}

function positive(text: string): number {
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number from 1 up.');
}
