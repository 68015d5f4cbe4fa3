/** A coordinator with a large parent, and a worker that answers at once. docs/scanner.md gives the method. */

import { createLocalBus } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { scannerV1 } from '@zonecut/contracts';
import { silentTelemetry } from '@zonecut/telemetry';
import { createWriteStream } from 'node:fs';
import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { consumeInParallel } from '../src/consumers.ts';
import { startCoordinator, statePath } from '../src/index.ts';

const CHILDREN = Number(process.argv[2] ?? 1_000_000);
const REPORTS = Math.min(CHILDREN, 20_000);

const UNCHANGED: scannerV1.Decision = {
  ...scannerV1.Decision.decode(new Uint8Array()),
  verdict: scannerV1.Verdict.UNCHANGED,
  reason: 'The child publishes no CDS or CDNSKEY record.',
};

function* zoneText(): Generator<string> {
  yield '$ORIGIN example.\n$TTL 86400\n@ SOA ns.test. hostmaster 1 1h 1h 1w 1h\n@ NS ns.test.\n';
  for (let child = 0; child < CHILDREN; child++)
    yield `child-${child} NS ns1.test.\n NS ns2.test.\n DS 1 13 2 ${String(child).padStart(64, '0')}\n`;
}

async function measure(name: string, isDone: () => Promise<boolean>): Promise<void> {
  const [delays, started, cpu] = [monitorEventLoopDelay(), performance.now(), process.cpuUsage()];
  delays.enable();
  while (!(await isDone())) await sleep(100);
  delays.disable();
  const { user, system } = process.cpuUsage(cpu);
  const figures = {
    seconds: (performance.now() - started) / 1000,
    cpuSeconds: (user + system) / 1e6,
    delayP99Ms: delays.percentile(99) / 1e6,
    delayMaxMs: delays.max / 1e6,
    peakMb: (process.resourceUsage().maxRSS * 1024) / 1e6,
    stateMb: (await stat(statePath(config))).size / 1e6,
  };
  const text = Object.entries(figures).map(([figure, value]) => `${figure} ${value.toFixed(1)}`);
  process.stdout.write(`${name}: ${text.join(', ')}\n`);
}

const dataDir = await mkdtemp(join(tmpdir(), 'zonecut-bench-'));
const zoneFile = join(dataDir, 'example.zone');
const config = parseConfig({ dataDir, scanner: { parent: 'example.', zoneFile } });
try {
  await pipeline(zoneText(), createWriteStream(zoneFile));
  const bus = createLocalBus();
  const coordinator = await startCoordinator({ config, bus, telemetry: silentTelemetry() });
  const status = (): Promise<scannerV1.GetStatusResponse> =>
    bus.client(scannerV1.ScannerService).getStatus({});
  await measure(`read ${CHILDREN} children`, async () => (await status()).children === CHILDREN);

  const results = await bus.queue(scannerV1.Result);
  const worker = await consumeInParallel(await bus.queue(scannerV1.Assignment), 64, ({ job }) => {
    const findings = { cds: UNCHANGED, csync: UNCHANGED, servers: [], retryAt: 0 };
    const report = { ...findings, delegation: job?.delegation, scannedAt: Date.now() };
    return results.push({ jobId: job?.id ?? '', report });
  });
  await measure(`take ${REPORTS} reports`, async () =>
    (await status()).verdicts.some(({ verdict, count }) => verdict === UNCHANGED.verdict && count >= REPORTS),
  );
  await worker.stop();
  await coordinator.stop();
} finally {
  await rm(dataDir, { recursive: true });
}
