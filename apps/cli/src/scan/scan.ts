/** `zonecut scan`: one run over a zone file, with a cache and an iterator of its own. */

import { StatusError, createLocalBus } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import type { scannerV1 } from '@zonecut/contracts';
import { type ParentZone, dateOf, fileSource, maintain, readParentZone, survey } from '@zonecut/scanner';
import { silentTelemetry } from '@zonecut/telemetry';
import { attempt, parseUserName } from '@zonecut/wire';
import { type ConfigOption, configFrom } from '../config-option.ts';
import { CommandError } from '../failure.ts';
import { type Surroundings, startServices } from '../services.ts';
import { Display } from './display.ts';
import { withFixedAnchors } from './fixed-anchors.ts';
import { withTargetBus } from './target-bus.ts';

export interface ScanOptions extends ConfigOption {
  readonly parentZone: string;
  readonly full?: boolean;
  readonly json?: boolean;
  readonly apply?: boolean;
}

export async function scan(names: readonly string[], options: ScanOptions): Promise<void> {
  const { parentZone, full = false, json = false } = options;
  const config = await configFrom(options);
  const display = new Display({ json, full });
  display.progress(`reading ${parentZone}`);
  const asOf = await dateOf(parentZone);
  const zone = await readParentZone(fileSource(parentZone, config.scanner.parent)).finally(() =>
    display.clear(),
  );
  try {
    const chosen = names.length > 0 ? choose(zone, names) : undefined;
    const delegations = (): Iterable<scannerV1.Delegation> => chosen ?? zone.delegations();
    display.begin(chosen?.length ?? zone.size, delegations());
    const onReport = (report: scannerV1.Report): Promise<void> => display.report(report);
    const scanner = { ...config.scanner, parent: zone.origin.toString() };
    const paused = await withIterator({ ...config, scanner }, async (surroundings) => {
      if (!options.apply) return survey(surroundings, delegations(), { full, onReport }).then(() => '');
      const domains = chosen?.map(({ domain }) => domain);
      const onOutcome = display.outcome.bind(display);
      return withTargetBus(surroundings.config, surroundings.bus, (targetBus) =>
        maintain(surroundings, zone, { asOf, domains, full, targetBus, onReport, onOutcome }),
      );
    });
    display.end(options.apply ?? false);
    if (paused)
      throw new CommandError(
        `applying is paused: ${paused}; check them, run zonecut scanner resume, and scan again`,
      );
    if (display.failures > 0) throw new CommandError('not every change could be made');
  } finally {
    display.clear();
    await zone.close();
  }
}

/** A name may also be given relative to the parent. */
function choose(zone: ParentZone, names: readonly string[]): scannerV1.Delegation[] {
  const origin = zone.origin.toString();
  const found = names.map((text) => {
    const name = parseUserName(text);
    const relative = text.endsWith('.') ? undefined : attempt(() => parseUserName(`${text}.${origin}`));
    const delegation = zone.find(name) ?? (relative && zone.find(relative));
    if (!delegation) throw new CommandError(`${name.toString()} is not delegated in the zone of ${origin}`);
    return [delegation.domain, delegation] as const;
  });
  return [...new Map(found).values()];
}

async function withIterator<T>(config: Config, use: (surroundings: Surroundings) => Promise<T>): Promise<T> {
  const surroundings = { config, bus: createLocalBus(), telemetry: silentTelemetry() };
  // With no NATS in its settings, the iterator's entries for a transparency log are discarded.
  const local = { ...config, bus: { ...config.bus, url: undefined } };
  const services = await withFixedAnchors(local, (fixed) =>
    startServices(['cache', 'iterator'], { ...surroundings, config: fixed }),
  );
  try {
    return await use(surroundings);
  } catch (error) {
    throw error instanceof StatusError ? new CommandError(error.message) : error;
  } finally {
    await services.stop();
    await surroundings.bus.close();
  }
}
