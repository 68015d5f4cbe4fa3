/** V8's defaults suit a web page. These suit a resolver; docs/performance.md says what they are worth. */

import { executionAsyncResource } from 'node:async_hooks';
import { setFlagsFromString } from 'node:v8';

type Flags = Record<string, number | false>;

/**
 * V8 lets garbage grow to several times the live heap, and allocates straight into the old generation whatever
 * has tended to survive a collection, as all that waits for a server does. Together that doubles the memory.
 */
const HEAP: Flags = { 'heap-growing-percent': 30, 'allocation-site-pretenuring': false };

/**
 * A miss runs through hundreds of small functions, and the compiler would copy each into many others. Inlined, `map`
 * also makes another kind of array than it did before, for which all that meets the array is compiled again.
 */
const INLINING: Flags = {
  'max-inlined-bytecode-size': 120,
  'max-inlined-bytecode-size-cumulative': 250,
  'turbo-inline-array-builtins': false,
};

/**
 * For the versions of Node that were measured, since V8 complains of a flag that it lacks. In Node 20, code is slow
 * until it is optimised, so that is done sooner. Node 24 has a cheap compiler in between, so there it is done later.
 */
const COMPILER: Partial<Record<number, Flags>> = {
  20: { ...INLINING, 'interrupt-budget': 20_000 },
  24: { ...INLINING, 'invocation-count-for-turbofan': 30_000 },
};

/** Call it after start-up, since V8 refuses cached bytecode once a flag has changed. The operator's own flags stay. */
export function tuneV8(): void {
  const given = [...process.execArgv, process.env.NODE_OPTIONS].join(' ').replaceAll('_', '-');
  const flags = { ...HEAP, ...COMPILER[parseInt(process.versions.node)] };
  for (const [name, value] of Object.entries(flags)) {
    if (!given.includes(name)) setFlagsFromString(value === false ? `--no-${name}` : `--${name}=${value}`);
  }
}

const kept: object[] = [];

/**
 * A full collection that finds no tick pending discards the hidden classes of Node's ticks. `process.nextTick` then
 * stays on a slow path for good, and an HTTP/2 request calls it eight times. One kept tick preserves them.
 * Call it before the first collection.
 */
export function keepTicksQuick(): void {
  process.nextTick(() => kept.push(executionAsyncResource()));
}
