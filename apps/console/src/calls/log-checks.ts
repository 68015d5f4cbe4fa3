/** The console checks what the log says, as an auditor would. */

import { type Config, ConfigError } from '@zonecut/config';
import { translogV1 } from '@zonecut/contracts';
import { EvidenceError, checkEntry, loadPolicy } from '@zonecut/evidence';
import { TlogError, openCheckpoint, parseVerifierKey, verifyInclusion } from '@zonecut/tlog';
import type { Check, Checkpoint } from '../views.ts';

/** c2sp.org/tlog-checkpoint. What the note says is shown even if its signature is bad. */
export function readCheckpoint(
  { checkpoint: note, vkey }: { checkpoint: string; vkey: string },
  pinnedKey: string | undefined,
): Checkpoint {
  const [origin = '', size = '', root = ''] = note.split('\n');
  const signature = pinnedKey
    ? checkSignature(note, pinnedKey, 'the key in console.logKey')
    : checkSignature(note, vkey, 'the key that the log gives as its own');
  return { origin, size: Number(size), root, note, signature };
}

function checkSignature(note: string, key: string, whose: string): Check {
  try {
    openCheckpoint(note, parseVerifierKey(key));
    return { outcome: 'verified', detail: `Signed by ${whose}, ${key.split('+', 2).join('+')}.` };
  } catch (error) {
    if (error instanceof TlogError) return { outcome: 'failed', detail: error.message };
    throw error;
  }
}

/** RFC 6962 §2.1.1. */
export function checkInclusion(
  { size, root }: Checkpoint,
  index: number,
  leaf: Uint8Array,
  proof: readonly Uint8Array[],
): Check {
  return verifyInclusion({ size, root: Buffer.from(root, 'base64') }, index, leaf, proof)
    ? { outcome: 'verified', detail: `The entry and its proof hash to the root of the tree of size ${size}.` }
    : { outcome: 'failed', detail: 'The entry and its proof do not hash to the root in the checkpoint.' };
}

export async function checkEvidence(entry: translogV1.Entry, config: Config): Promise<Check> {
  if (entry.kind === translogV1.EntryKind.NS_CHANGED)
    return {
      outcome: 'unchecked',
      detail: 'NS sets are unsigned, so this is an observation and proves nothing.',
    };
  try {
    await checkEntry(entry, await loadPolicy(config, { auditor: true }));
    return {
      outcome: 'verified',
      detail: "The signatures lead from this console's trust anchor to what is claimed.",
    };
  } catch (error) {
    if (error instanceof EvidenceError) return { outcome: 'failed', detail: error.message };
    if (error instanceof ConfigError) return { outcome: 'unchecked', detail: error.message };
    throw error;
  }
}
