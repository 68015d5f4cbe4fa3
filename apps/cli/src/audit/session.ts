/** What `verify` and `watch` have in common: their options, and how a finding ends them. */

import { type EvidencePolicy, loadPolicy } from '@zonecut/evidence';
import { parseVerifierKey, TlogError, type Verifier } from '@zonecut/tlog';
import { printable, quote } from '@zonecut/wire';
import { resolve } from 'node:path';
import { type ConfigOption, configFrom } from '../config-option.ts';
import { causeOf, CommandError } from '../failure.ts';
import { printNote } from '../terminal.ts';
import { Auditor, Misconduct } from './auditor.ts';
import { Unproven } from './entries.ts';
import { MAX_VKEY_BYTES, parseLogUrl, RemoteLog } from './remote-log.ts';
import { defaultStatePath, readText } from './state-file.ts';

/** Apart from 1, so that a script can tell a finding from an outage. */
const MISCONDUCT_STATUS = 2;
const UNPROVEN_STATUS = 3;

export interface AuditOptions extends ConfigOption {
  readonly vkey?: string;
  readonly trustAnchor?: readonly string[];
  readonly state?: string;
  readonly timeout: number;
}

export async function audit(
  url: string,
  options: AuditOptions,
  work: (auditor: Auditor, policy: EvidencePolicy) => Promise<void>,
): Promise<void> {
  const log = new RemoteLog(parseLogUrl(url), { timeoutMs: Math.round(options.timeout * 1000) });
  const config = await configFrom(options);
  const trustAnchors = options.trustAnchor?.map((file) => resolve(file));
  // Anchors named on the command line stand alone, whatever a resolver has learnt in dataDir.
  const iterator = { ...config.iterator, ...(trustAnchors && { trustAnchors, trustAnchorRollover: false }) };
  const policy = await loadPolicy({ ...config, iterator }, { auditor: true });
  if (options.state === '') throw new CommandError('--state needs the name of a file');
  const statePath = options.state ?? defaultStatePath(config.dataDir, log.prefix);
  const given = options.vkey === undefined ? undefined : verifierFrom(options.vkey);
  const auditor = new Auditor(log, statePath, given, ({ vkey }) =>
    printNote(`no --vkey was given; trusting the key that the log offers: ${vkey}`),
  );

  try {
    await work(auditor, policy);
  } catch (error) {
    if (!(error instanceof Misconduct || error instanceof Unproven)) throw error;
    printNote(error.message);
    if (error instanceof Misconduct) {
      printCheckpoint('seen before', error.notes.before);
      printCheckpoint('served now', error.notes.now);
    }
    process.exitCode = error instanceof Misconduct ? MISCONDUCT_STATUS : UNPROVEN_STATUS;
  }
}

function verifierFrom(option: string): Verifier {
  const isKey = /\+[0-9a-f]{8}\+/i.test(option);
  try {
    return parseVerifierKey((isKey ? option : readText(option, MAX_VKEY_BYTES)).trim());
  } catch (error) {
    const cause =
      error instanceof TlogError
        ? error.message
        : `it is neither a verifier key nor a file to read: ${causeOf(error)}`;
    throw new CommandError(`--vkey ${quote(option)}: ${cause}`);
  }
}

/** As it was signed, so that anyone can verify it, unless it holds what a terminal would act on. */
function printCheckpoint(when: string, note: string | undefined): void {
  if (note === undefined) return;
  process.stderr.write(
    `\nThe checkpoint ${when}:\n\n${note.trimEnd().split('\n').map(printable).join('\n')}\n`,
  );
}
