/** One scan of one child: asks its servers, and has `decide/` judge what they said. */

import type { Bus, Stoppable } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import type { scannerV1 } from '@zonecut/contracts';
import { supportedAlgorithms } from '@zonecut/dnssec';
import type { Telemetry } from '@zonecut/telemetry';
import { setMaxListeners } from 'node:events';
import { lookAhead } from '../decide/back-off.ts';
import { signalingNames } from '../decide/bootstrap.ts';
import { openCase, rule, type Case, type Ruling } from '../decide/case.ts';
import { decideCds } from '../decide/cds.ts';
import { csyncStatusQuo } from '../decide/csync-request.ts';
import { decideCsync, reviewCsync, type Trial } from '../decide/csync.ts';
import { Courier } from './courier.ts';
import { Directory } from './directory.ts';
import { Keyring } from './keyring.ts';
import { Budget } from './limits.ts';
import { Panel } from './panel.ts';
import { askCds, askCsync } from './questions.ts';

export interface Examiner extends Stoppable {
  /** Rejects only for a failure of ours, such as a missing iterator, and never for what a child does. */
  examine(job: scannerV1.Job): Promise<scannerV1.Report>;
  /** Cancels the scans in progress, which reject. */
  stop(): Promise<void>;
}

export function createExaminer({
  config,
  bus,
  telemetry,
}: {
  config: Config;
  bus: Bus;
  telemetry: Telemetry;
}): Examiner {
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const policy = { ...config.scanner, algorithms: supportedAlgorithms(config.iterator) };
  const courier = new Courier(config, stopping.signal);
  const directory = new Directory(bus, config, stopping.signal);
  const keyring = new Keyring();
  telemetry.meter
    .createObservableCounter('zonecut_scanner_queries', {
      description: "Queries sent to children's servers.",
    })
    .addCallback((result) => result.observe(courier.queries));

  return {
    async examine({ delegation, recollection, full, approved }) {
      if (!delegation) throw new Error('the job names no delegation');
      const subject = openCase(delegation, recollection, policy, Date.now());
      // A retry repeats all queries (RFC 9975 §3), or the lagging server could make it look settled.
      const stopsEarly = !full && subject.recollection.retries === 0;
      const scan = { subject, courier, stopsEarly, budget: new Budget(keyring) };
      const panel = new Panel(scan, directory, config.iterator);

      const cds = await examineCds(panel, directory, subject);
      const csync = config.scanner.csync
        ? await examineCsync(panel, { cds: cds.decision, approved }, subject)
        : rule('UNCHANGED', 'This parent does not follow CSYNC records.');
      return {
        delegation,
        scannedAt: subject.now,
        cds: cds.decision,
        csync: csync.decision,
        servers: panel.views,
        ...lookAhead(subject, cds, csync),
      };
    },
    stop() {
      stopping.abort();
      return Promise.resolve();
    },
  };
}

async function examineCds(panel: Panel, directory: Directory, subject: Case): Promise<Ruling> {
  const testimonies = await panel.hear(
    (witness) => askCds(witness, subject),
    ({ backing }) => !backing,
  );
  const answers = testimonies.filter((testimony) => testimony.kind === 'answered');
  const mayBootstrap = subject.trust.kind === 'unsigned' && subject.policy.bootstrap !== 'off';
  const needsSignals = mayBootstrap && answers.length > 0 && answers.every(({ said }) => said.backing);
  const names = needsSignals ? (signalingNames(subject) ?? []) : [];
  return decideCds(testimonies, await Promise.all(names.map((name) => directory.signalAt(name))), subject);
}

async function examineCsync(
  panel: Panel,
  setting: Omit<Trial, 'testimonies'>,
  subject: Case,
): Promise<Ruling> {
  const current = await panel.hear(
    (witness) => askCsync(witness, subject),
    (answer) => csyncStatusQuo(answer, subject) !== undefined,
  );
  const outcome = reviewCsync(current, subject);
  if ('decision' in outcome) return outcome;
  const testimonies = await panel.tryOut(outcome.after, (witness) => witness.signing());
  return decideCsync(outcome, { ...setting, testimonies }, subject);
}
