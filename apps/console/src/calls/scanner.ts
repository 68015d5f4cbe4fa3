import type { Bus } from '@zonecut/bus';
import { scannerV1 } from '@zonecut/contracts';
import type { Telemetry } from '@zonecut/telemetry';
import { parseUserName, printable } from '@zonecut/wire';
import { z } from 'zod';
import type { CallsOf } from './call.ts';
import { VERDICTS, childOf, differenceBetween, verdictOf } from './child.ts';
import { nameField } from './present.ts';

/** About two screens. */
const PAGE = 50;

/** Gives the form in which the scanner knows names. */
const canonical = (domain: string): string => parseUserName(domain).canonical().toString();

export function scannerCalls(bus: Bus, log: Telemetry['log']): CallsOf<'scanner/'> {
  const scanner = bus.client(scannerV1.ScannerService);
  const service = 'scanner';
  const child = z.strictObject({ domain: nameField });
  const done = (action: string, domain?: string) => (): Record<string, never> => {
    log.info({ domain: domain && canonical(domain) }, `${action} from the console`);
    return {};
  };
  return {
    'scanner/children': {
      service,
      request: z.strictObject({
        verdict: z.enum(['unchanged', 'update', 'delete', 'inconsistent', 'rejected', 'pending']).optional(),
        after: nameField.optional(),
      }),
      async answer({ verdict, after = '' }) {
        const [status, { children, more }] = await Promise.all([
          scanner.getStatus({}),
          scanner.listChildren({ verdict: VERDICTS[verdict ?? 'unscanned'], after, limit: PAGE }),
        ]);
        return {
          parent: status.parent,
          total: status.children,
          counts: Object.fromEntries(status.verdicts.map((each) => [verdictOf(each.verdict), each.count])),
          target: status.target,
          paused: printable(status.paused),
          waiting: status.waiting,
          sourceProblem: printable(status.sourceProblem),
          children: children.map((each) => ({
            ...each,
            verdict: verdictOf(each.verdict),
            reason: printable(each.reason),
          })),
          more,
        };
      },
    },
    'scanner/child': {
      service,
      request: child,
      answer: async ({ domain }) => childOf((await scanner.getChild({ domain: canonical(domain) })).child),
    },
    'scanner/history': {
      service,
      request: child.extend({ before: z.int().min(0).optional() }),
      async answer({ domain, before = 0 }) {
        const { entries, more } = await scanner.listHistory({
          domain: canonical(domain),
          before,
          limit: PAGE,
        });
        return {
          entries: entries.map(({ sequence, at, action, detail, change }) => ({
            sequence,
            at,
            action,
            detail: printable(detail),
            difference: change && differenceBetween(change.before, change.after),
          })),
          more,
        };
      },
    },
    'scanner/rescan': {
      service,
      request: child,
      answer: ({ domain }) =>
        scanner.rescan({ domain: canonical(domain), full: true }).then(done('rescanned', domain)),
    },
    'scanner/lock': {
      service,
      request: child.extend({ locked: z.boolean() }),
      answer: ({ domain, locked }) =>
        scanner
          .setLock({ domain: canonical(domain), locked })
          .then(done(locked ? 'locked' : 'unlocked', domain)),
    },
    'scanner/approve': {
      service,
      // An empty proposal would approve whichever waits, and that may not be the one on the screen.
      request: child.extend({ proposal: z.string().min(1).max(1024) }),
      answer: ({ domain, proposal }) =>
        scanner.approve({ domain: canonical(domain), proposal }).then(done('approved', domain)),
    },
    'scanner/resume': {
      service,
      request: z.strictObject({}),
      answer: () => scanner.resume({}).then(done('applying resumed')),
    },
  };
}
