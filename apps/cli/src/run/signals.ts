import type { Logger } from 'pino';

/**
 * From the end of the drain delay. Longer than any query may take, and shorter than Kubernetes (30 s) or
 * systemd (90 s) wait before they kill.
 */
const STOP_TIMEOUT_MS = 20_000;

/** Operators send these to make a daemon reload. Node would end the process, or on SIGUSR1 open its debugger. */
const RELOAD_SIGNALS = ['SIGHUP', 'SIGUSR1', 'SIGUSR2'] as const;

/**
 * Logs crashes as JSON, and returns a signal that aborts when the process is told to stop.
 * SIGHUP calls `reload`, which says whether there was anything to read again.
 */
export function superviseProcess(log: Logger, drainDelayMs: number, reload: () => boolean): AbortSignal {
  const stop = new AbortController();
  const onSignal = (signal: NodeJS.Signals): void => {
    // Under npm, one Ctrl-C arrives twice.
    if (stop.signal.aborted) return;
    log.info({ signal }, 'stopping');
    setTimeout(() => {
      log.error(`still not stopped after ${STOP_TIMEOUT_MS / 1000} s; dropping the work in hand`);
      process.exit(1);
    }, drainDelayMs + STOP_TIMEOUT_MS);
    stop.abort();
  };
  process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
  for (const signal of RELOAD_SIGNALS)
    process.on(signal, () => {
      if (signal === 'SIGHUP' && reload()) log.info({ signal }, 'reading files again');
      else log.warn({ signal }, 'signal ignored; a change of configuration needs a restart');
    });
  process.on('uncaughtException', (error) => {
    log.fatal({ err: error }, 'crashed');
    process.exit(1);
  });
  return stop.signal;
}
