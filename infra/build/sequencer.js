// The order of test files. If a long one started last, it would leave all but one processor idle.

import { readFileSync } from 'node:fs';
import { BaseSequencer } from 'vitest/node';

/** A test that starts servers takes about a second, and any other next to nothing. */
const STARTS_SERVERS = /\b(scene|startLab|startZonecut|runZonecut|startCluster)\b/;

function weigh({ moduleId }) {
  const text = readFileSync(moduleId, 'utf8');
  return text.length * (STARTS_SERVERS.test(text) ? 100 : 1);
}

export class LongestFirst extends BaseSequencer {
  /** A shared process ends when the next file cannot use it, so the files that need their own come last. */
  sort(files) {
    return files
      .map((file) => ({ file, isolated: Number(file.project.config.isolate), weight: weigh(file) }))
      .sort((a, b) => a.isolated - b.isolated || b.weight - a.weight)
      .map(({ file }) => file);
  }
}
