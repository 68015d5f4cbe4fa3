import { Command } from 'commander';
import { configOption } from '../config-option.ts';
import type { ScanOptions } from '../scan/scan.ts';

export function scanCommand(): Command {
  return new Command('scan')
    .description("check a parent's children for CDS, CDNSKEY and CSYNC, once")
    .argument('[names...]', 'the children to scan (default: all)')
    .requiredOption('--parent-zone <file>', "the parent's zone file")
    .option('--full', 'ask every server, even once the status quo is confirmed')
    .option('--json', 'print a line of JSON for each child')
    .option('--apply', 'make the changes, through scanner.apply')
    .addOption(configOption())
    .action(async (names: string[], options: ScanOptions) =>
      (await import('../scan/scan.ts')).scan(names, options),
    );
}
