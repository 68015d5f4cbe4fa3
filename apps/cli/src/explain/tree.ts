import { iteratorV1 } from '@zonecut/contracts';
import { printable } from '@zonecut/wire';

/** Deeper steps are drawn at this depth, where the indentation already fills a terminal. */
const MAX_DRAWN_DEPTH = 40;

/** One line for each step: how long it took, its place in the tree, what was tried and what came of it. */
export function formatSteps(steps: readonly iteratorV1.Step[]): string[] {
  const branches = drawBranches(steps.map(({ depth }) => Math.min(depth, MAX_DRAWN_DEPTH)));
  return steps.map(({ kind, subject, outcome, failed, durationMs }, index) => {
    const time = kind === iteratorV1.StepKind.CACHE ? '' : formatDuration(durationMs);
    const words = printable(
      outcome === '' || repeatsFailureBelow(steps, index) ? subject : `${subject} → ${outcome}`,
    );
    return `${time.padStart(8)}  ${branches[index] ?? ''}${failed ? '✗ ' : ''}${words}`;
  });
}

/** A failure travels up the tree. Its reason is shown once, at the step where it arose. */
function repeatsFailureBelow(steps: readonly iteratorV1.Step[], index: number): boolean {
  const [step, ...later] = steps.slice(index);
  if (!step?.failed) return false;
  const end = later.findIndex(({ depth }) => depth <= step.depth);
  const below = end < 0 ? later : later.slice(0, end);
  return below.some(({ failed, outcome }) => failed && outcome !== '' && step.outcome.endsWith(outcome));
}

/** Works from the last line up, since a branch is drawn on only if a later step hangs from it. */
function drawBranches(depths: readonly number[]): string[] {
  const continuesBelow: boolean[] = [];
  const drawn = depths.toReversed().map((depth) => {
    const levels = Array.from({ length: depth }, (_, index) => {
      const continues = continuesBelow[index + 1] ?? false;
      if (index + 1 < depth) return continues ? '│  ' : '   ';
      return continues ? '├─ ' : '└─ ';
    });
    continuesBelow.length = depth;
    continuesBelow[depth] = true;
    return levels.join('');
  });
  return drawn.reverse();
}

function formatDuration(ms: number): string {
  if (ms >= 1000) return `${(ms / 1000).toFixed(2)} s `;
  return `${ms < 1 ? '<1' : Math.round(ms)} ms`;
}
