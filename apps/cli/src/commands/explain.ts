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
    .argument('<name>', 'the name to resolve')
    .argument('[type]', 'the record type', 'A')
    .option('--no-cache', 'start from the root, reading nothing cached')
    .option('--cd', 'do not validate')
    .option('--json', 'print JSON')
    .addOption(configOption())
    .action((name: string, type: string, options: ExplainOptions) => explain([name, type], options));
}

async function explain(words: readonly string[], options: ExplainOptions): Promise<void> {
  const { name, type } = parseQuestion(words);
  const { steps, result } = await askForExplanation(await configFrom(options), {
    name: name.toBytes(),
    type,
    checkingDisabled: options.cd ?? false,
    bypassCache: !options.cache,
  });
  if (!result) throw new CommandError('the resolver sent an explanation without a result');

  if (options.json) printJson({ name, type: typeName(type), ...reportJson({ steps, result }, Date.now()) });
  else printLines(reportLines({ steps, result }, Date.now()));
}
