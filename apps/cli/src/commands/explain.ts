import { typeName } from '@zonecut/wire';
import { Command } from 'commander';
import { type ConfigOption, configFrom, configOption } from '../config-option.ts';
import { askForExplanation } from '../explain/ask.ts';
import { reportJson, reportLines } from '../explain/report.ts';
import { CommandError } from '../failure.ts';
import { parseQuestion } from '../question.ts';
import { printJson, printLines } from '../terminal.ts';

interface ExplainOptions extends ConfigOption {
  readonly cache: boolean;
  readonly cd?: boolean;
  readonly json?: boolean;
}

export function explainCommand(): Command {
  return new Command('explain')
    .description('resolve a name and show each step, and where it failed')
    .usage('[options] <name> [type]')
    .argument('<words...>', 'a name and a type (default: A), or an IP address')
    .option('--no-cache', 'start from the root, reading nothing cached')
    .option('--cd', 'do not validate')
    .option('--json', 'print JSON')
    .addOption(configOption())
    .action(explain);
}

async function explain(words: readonly string[], options: ExplainOptions): Promise<void> {
  const server = words.find((word) => word.startsWith('@'));
  if (server !== undefined)
    throw new CommandError(`explain takes no server; leave out ${server}, or ask it with zonecut query`);
  const config = await configFrom(options);
  const { name, type } = parseQuestion(words, config.codePoints);
  const { steps, result } = await askForExplanation(config, {
    name: name.toBytes(),
    type,
    checkingDisabled: options.cd ?? false,
    bypassCache: !options.cache,
  });
  if (!result) throw new CommandError('the resolver sent an explanation without a result');

  if (options.json) printJson({ name, type: typeName(type), ...reportJson({ steps, result }, Date.now()) });
  else printLines(reportLines({ steps, result }, Date.now()));
}
