import { setFlagsFromString } from 'node:v8';

/**
 * V8 lets garbage grow to several times the live heap, and allocates straight into the old generation whatever
 * has tended to survive a collection, as all that waits for a server does. Together that doubles a resolver's memory.
 *
 * Call it after start-up, since V8 refuses cached bytecode once a flag has changed.
 */
export function keepHeapTight(): void {
  const given = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
  if (!/heap.growing.percent/.test(given)) setFlagsFromString('--heap-growing-percent=30');
  setFlagsFromString('--no-allocation-site-pretenuring');
}
