import { type Bus, connectNats, createLocalBus } from '@zonecut/bus';
import { startCodec } from '@zonecut/codec';
import type { Config } from '@zonecut/config';
import { codecV1 } from '@zonecut/contracts';

/** Calls the codec on NATS if that is configured, and else one of our own. Rejects with a `StatusError`. */
export async function askCodec(
  config: Config,
  request: codecV1.TranslateRequest,
): Promise<codecV1.TranslateResponse> {
  const { url } = config.bus;
  const bus = url === undefined ? await busWithCodec() : await connectNats(url, { name: 'zonecut-decode' });
  try {
    return await bus.client(codecV1.CodecService).translate(request);
  } finally {
    await bus.close();
  }
}

async function busWithCodec(): Promise<Bus> {
  const bus = createLocalBus();
  await startCodec({ bus });
  return bus;
}
