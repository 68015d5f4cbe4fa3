import { readFileSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { runZonecut, startLab, startUnbound, startZonecut } from './index.ts';

vi.mock('node:fs', { spy: true });
vi.mock('node:child_process');

test('nothing starts where there is a network device that could lead out', async () => {
  vi.mocked(readFileSync).mockReturnValue('Inter-| Receive\n face |bytes\n    lo: 0 0\n  eth0: 0 0\n');
  const refusal = /no way out, but sees eth0/;

  await expect(startLab({})).rejects.toThrow(refusal);
  await expect(startZonecut()).rejects.toThrow(refusal);
  await expect(startUnbound({ rootHints: 'root.hints', trustAnchors: [] })).rejects.toThrow(refusal);
  expect(() => runZonecut(['explain', 'example.'])).toThrow(refusal);
});
