import { translogV1 } from '@zonecut/contracts';
import { printable } from '@zonecut/wire';
import { printLines } from '../terminal.ts';
import { EntryChecker } from './entries.ts';
import { audit, type AuditOptions } from './session.ts';

export function verify(url: string, options: AuditOptions): Promise<void> {
  return audit(url, options, async (auditor, policy) => {
    let observations = 0;
    const { checkpoint, previous } = await auditor.visit(async ({ tree }) => {
      const checker = new EntryChecker(policy);
      for await (const { index, bytes } of tree.entries(0)) {
        const entry = checker.decode(index, bytes);
        if (entry) await checker.holds(index, entry);
        if (entry?.kind === translogV1.EntryKind.NS_CHANGED) observations++;
      }
      checker.conclude();
      return {};
    });

    const { origin, size, root } = checkpoint;
    const unsigned = observations > 0 ? `, ${observations} of them only observed (NS sets are unsigned)` : '';
    const lines = [
      `ok: ${size} ${size === 1 ? 'entry' : 'entries'} verified${unsigned}`,
      `origin   ${origin}`,
      `root     ${Buffer.from(root).toString('base64')}`,
      `history  ${previous ? `consistent with the checkpoint of size ${previous.size} seen before` : 'none seen before'}`,
      `state    ${auditor.statePath}`,
    ];
    printLines(lines.map(printable));
  });
}
