import { type Client, createLocalBus } from '@zonecut/bus';
import type { Config } from '@zonecut/config';
import { scannerV1 } from '@zonecut/contracts';
import { handlersFor } from '../coordinator/calls.ts';
import { withStore } from '../state/store.ts';

/** ScannerService on the state alone, while no coordinator runs. Scans that it asks for wait for the next run. */
export function withSavedState<T>(
  config: Config,
  use: (client: Client<typeof scannerV1.ScannerService>) => Promise<T>,
): Promise<T> {
  return withStore(config, undefined, async (store) => {
    const bus = createLocalBus();
    const { target } = config.scanner.apply;
    let fault: Error | undefined;
    const handlers = handlersFor({
      store,
      target: target === 'off' ? '' : target,
      source: undefined,
      onChange: () => undefined,
      onFault: (error) => (fault = error),
    });
    await bus.serve(scannerV1.ScannerService, handlers);
    try {
      return await use(bus.client(scannerV1.ScannerService));
    } catch (error) {
      throw fault ?? error;
    } finally {
      await bus.close();
    }
  });
}
