import { iteratorV1 } from '@zonecut/contracts';
import { parseNameOrAddress } from '@zonecut/wire';
import { Command } from 'commander';
import { type ConfigOption, configFrom, configOption } from '../config-option.ts';
import { withService } from '../reach.ts';
import { COMMAND_TIMEOUT_MS } from '../reach/admin-calls.ts';
import { printLines } from '../terminal.ts';

interface FlushOptions extends ConfigOption {
  readonly subtree?: boolean;
}

export function flushCommand(): Command {
  return new Command('flush')
    .description('make every cache shard, iterator and gateway forget a name')
    .argument('<name>', 'the name, or an IP address for its reverse name; with --subtree, . is everything')
    .option('--subtree', 'also everything below the name')
    .addOption(configOption())
    .action(flush);
}

async function flush(text: string, { subtree = false, ...options }: FlushOptions): Promise<void> {
  const name = parseNameOrAddress(text);
  const { shards, removed } = await withService(
    await configFrom(options),
    iteratorV1.IteratorService,
    (iterator) => iterator.flush({ name: name.toBytes(), subtree }, { timeoutMs: COMMAND_TIMEOUT_MS }),
  );
  const what = subtree ? `${name.toString()} and all below it` : name.toString();
  printLines([`flushed ${what}: ${counted(removed, 'item')} on ${counted(shards, 'shard')}`]);
}

function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
