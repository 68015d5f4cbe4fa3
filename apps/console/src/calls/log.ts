import type { Bus } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { translogV1 } from '@zonecut/contracts';
import { describeEntry } from '@zonecut/evidence';
import { leafHash } from '@zonecut/tlog';
import { Name, encodeBase64, parseUserName } from '@zonecut/wire';
import { z } from 'zod';
import type { Evidence, LogLine } from '../views.ts';
import type { CallsOf } from './call.ts';
import { checkEvidence, checkInclusion, readCheckpoint } from './log-checks.ts';
import { nameField, nameText, signedLinesOf, wordsFor } from './present.ts';

/** About a screen. Twenty-five entries of the usual size also fit one response of the log. */
const PAGE = 25;

const MAX_INDEX = 0xffff_ffff;

export function logCalls(bus: Bus, config: Config): CallsOf<'log/'> {
  const translog = bus.client(translogV1.TranslogService);
  const service = 'translog';
  const position = z.int().min(0).max(MAX_INDEX);

  async function lastPageStart(): Promise<number> {
    const { next } = await translog.search({ zone: Name.ROOT.toBytes(), start: MAX_INDEX, limit: 1 });
    return Math.max(0, next - PAGE);
  }

  return {
    'log/entries': {
      service,
      request: z.strictObject({ zone: nameField.optional(), start: position.optional() }),
      async answer(request) {
        const zone = parseUserName(request.zone ?? '.');
        // A search runs only forwards, so only the whole log can be read from its end.
        const start = request.start ?? (zone.isRoot ? await lastPageStart() : 0);
        const found = await translog.search({ zone: zone.toBytes(), start, limit: PAGE });
        const { leaves, next } = found;
        const checkpoint = readCheckpoint(found, config.console.logKey);
        return {
          checkpoint,
          entries: leaves.map(({ index, entry }) => lineOf(index, translogV1.Entry.decode(entry))).reverse(),
          older: zone.isRoot && start > 0 ? Math.max(0, start - PAGE) : undefined,
          newer: next < checkpoint.size ? next : undefined,
        };
      },
    },
    'log/entry': {
      service,
      request: z.strictObject({ index: position }),
      async answer({ index }) {
        const proven = await translog.inclusionProof({ index, treeSize: 0 });
        const { entry: bytes, hashes } = proven;
        const checkpoint = readCheckpoint(proven, config.console.logKey);
        const [entry, leaf] = [translogV1.Entry.decode(bytes), leafHash(bytes)];
        return {
          ...lineOf(index, entry),
          checkpoint,
          leafHash: encodeBase64(leaf),
          proof: hashes.map(encodeBase64),
          inclusion: checkInclusion(checkpoint, index, leaf, hashes),
          validity: await checkEvidence(entry, config),
          evidence: entry.evidence && evidenceOf(entry.evidence),
          context: entry.context && evidenceOf(entry.context),
        };
      },
    },
  };
}

function lineOf(index: number, entry: translogV1.Entry): LogLine {
  const kind = wordsFor(translogV1.EntryKind, entry.kind);
  return { index, kind, summary: describeEntry(entry), observedAt: entry.evidence?.observedAt ?? 0 };
}

function evidenceOf({ rrsets, chain }: translogV1.Evidence): Evidence {
  return {
    records: rrsets.flatMap(signedLinesOf),
    chain: chain.map(({ ds, keys }) => ({
      zone: keys ? nameText(keys.name) : '',
      records: [ds ?? [], keys ?? []].flat().flatMap(signedLinesOf),
    })),
  };
}
