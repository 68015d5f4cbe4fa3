/** A scan worker: takes jobs from the queue, and keeps nothing. */

import type { Stoppable } from '@zonecut/bus';
import { scannerV1 } from '@zonecut/contracts';
import { consumeInParallel } from './consumers.ts';
import { createExaminer } from './examine/examiner.ts';
import type { Surroundings } from './surroundings.ts';

/** Silent servers can hold a scan for longer than a process has to stop. Its job then goes back to the queue. */
const GRACE_MS = 5000;

export async function startScanWorker(surroundings: Surroundings): Promise<Stoppable> {
  const { config, bus, telemetry } = surroundings;
  const [jobs, results] = [await bus.queue(scannerV1.Assignment), await bus.queue(scannerV1.Result)];
  const examiner = createExaminer(surroundings);
  const seconds = telemetry.meter.createHistogram('zonecut_scanner_scan_seconds', {
    description: 'How long the scan of a child took.',
    advice: { explicitBucketBoundaries: [0.01, 0.1, 0.3, 1, 3, 10, 30] },
  });

  // A job is acknowledged only once its report is in the queue, so a worker that dies leaves it for another.
  const consumers = await consumeInParallel(jobs, config.scanner.concurrency, async ({ job, expiresAt }) => {
    // The coordinator has issued it again.
    if (!job || Date.now() > expiresAt) return;
    const start = performance.now();
    const report = await examiner.examine(job);
    seconds.record((performance.now() - start) / 1000);
    await results.push({ jobId: job.id, report });
  });
  return {
    async stop() {
      const cancel = setTimeout(() => void examiner.stop(), GRACE_MS);
      await consumers.stop();
      clearTimeout(cancel);
      await examiner.stop();
    },
  };
}
