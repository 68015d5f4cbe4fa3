/** A coordinator in this process, with the test as its only worker and the bus as its target. */

import { createLocalBus } from '@zonecut/bus';
import { parseConfig } from '@zonecut/config';
import { scannerV1 } from '@zonecut/contracts';
import { scratchFolder } from '@zonecut/lab';
import { silentTelemetry } from '@zonecut/telemetry';
import { expect, onTestFinished } from 'vitest';
import { startCoordinator } from '../src/coordinator/coordinator.ts';

const { Verdict } = scannerV1;

export const ds = (tag) => `${tag} 13 2 ${'AB'.repeat(32)}`;

export function delegationOf(label, changes = {}) {
  const domain = `${label}.example.`;
  return { domain, ns: ['ns.host.'], glue: [], ds: [ds(1)], nsTtl: 7200, dsTtl: 3600, ...changes };
}

export function decision(verdict, fields = {}) {
  const empty = scannerV1.Decision.decode(new Uint8Array());
  return { ...empty, verdict: Verdict[verdict], reason: verdict.toLowerCase(), ...fields };
}

export const wantsKey = (tag) => ({
  cds: decision('UPDATE', { ds: [ds(tag)], freshness: { inception: tag, soaSerial: tag, csyncSerial: 0 } }),
});

export function resultOf({ id, delegation, recollection }, findings = {}) {
  const [cds, csync] = [decision('UNCHANGED'), decision('UNCHANGED')];
  const report = { delegation, recollection, scannedAt: Date.now(), cds, csync, servers: [], retryAt: 0 };
  return { jobId: id, report: { ...report, ...findings } };
}

export async function configWith(scanner = {}, dataDir?) {
  return parseConfig({
    dataDir: dataDir ?? (await scratchFolder()),
    scanner: { parent: 'example.', apply: { target: 'bus' }, ...scanner },
  });
}

export const until = (probe) => expect.poll(probe, { interval: 5 });

export async function openDesk(scanner = {}, dataDir?) {
  const config = await configWith(scanner, dataDir);
  const bus = createLocalBus();
  const [jobs, changes] = [[], []];
  await bus.subscribe(scannerV1.Change, (change) => changes.push(change));
  await (await bus.queue(scannerV1.Assignment)).consume(async ({ job }) => void jobs.push(job));
  const results = await bus.queue(scannerV1.Result);
  const coordinator = await startCoordinator({ config, bus, telemetry: silentTelemetry() });
  const stop = () => coordinator.stop().then(() => bus.close());
  onTestFinished(stop);
  const client = bus.client(scannerV1.ScannerService);
  const name = (label) => (label ? `${label}.example.` : 'example.');
  const history = async (label) =>
    (await client.listHistory({ domain: name(label), before: 0, limit: 0 })).entries;
  const scans = async (label) =>
    (await history(label)).reduce(
      (sum, { action, repeats }) => sum + (action === 'scanned' ? repeats + 1 : 0),
      0,
    );

  const desk = {
    config,
    bus,
    coordinator,
    client,
    jobs,
    changes,
    results,
    history,
    stop,
    put: (...delegations) => client.putDelegations({ delegations, removed: [] }),
    child: async (label) => (await client.getChild({ domain: name(label) })).child,
    /** The oldest first. */
    actions: async (label) => (await history(label)).map(({ action }) => action).reverse(),
    async job(label) {
      const find = () => jobs.findIndex(({ delegation }) => delegation.domain === name(label));
      await until(find).not.toBe(-1);
      return jobs.splice(find(), 1)[0];
    },
    /** Answers the child's next job, and waits until the report is taken. */
    async scan(label, findings?) {
      const [job, before] = [await desk.job(label), await scans(label)];
      await results.push(resultOf(job, findings));
      await until(() => scans(label)).toBe(before + 1);
      return job;
    },
  };
  return desk;
}
