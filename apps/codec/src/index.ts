import type { Bus, Stoppable } from '@zonecut/bus';
import { codecV1 } from '@zonecut/contracts';
import { translate } from './translate.ts';

/** The codec has no settings and no state. */
export function startCodec({ bus }: { readonly bus: Bus }): Promise<Stoppable> {
  return bus.serve(codecV1.CodecService, { translate });
}
