import { type Bus, Status, StatusError, connectNats, createLocalBus } from '@zonecut/bus';
import { startCodec } from '@zonecut/codec';
import type { Config } from '@zonecut/config';
import { codecV1 } from '@zonecut/contracts';
import { printNote } from '../terminal.ts';

/** Calls the codec on NATS if one runs there, and else one of our own. Rejects with a `StatusError`. */
export async function askCodec(
  { bus: { url, ...access } }: Config,
  request: codecV1.TranslateRequest,
): Promise<codecV1.TranslateResponse> {
  if (url !== undefined) {
    try {
      return await translateOnce(await connectNats(url, { ...access, name: 'zonecut-decode' }), request);
    } catch (error) {
      if (!(error instanceof StatusError && error.status === Status.UNAVAILABLE)) throw error;
      printNote(`No codec is running (${error.message}); decoding in this process.`);
    }
  }
  const bus = createLocalBus();
  await startCodec({ bus });
  return translateOnce(bus, request);
}

async function translateOnce(
  bus: Bus,
  request: codecV1.TranslateRequest,
): Promise<codecV1.TranslateResponse> {
  try {
    return await bus.client(codecV1.CodecService).translate(request);
  } finally {
    await bus.close();
  }
}
