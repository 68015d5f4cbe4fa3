import type { PaddingPolicy } from '@zonecut/wire';
import { Channels } from './channels.ts';
import { connect } from './connect.ts';
import { Pool } from './pool.ts';
import { type Families, Routes } from './routes.ts';
import { DesignationError } from './trust/authenticator.ts';
import { type Credentials, Roots } from './trust/roots.ts';
import type { Upstreams } from './upstream.ts';

export interface UpstreamsOptions extends Credentials, Families {
  readonly padding: PaddingPolicy;
  /**
   * A resolver discovered from an address must prove the name in its SVCB record too, as
   * draft-pauly-add-deer-00 §4.1 has it. RFC 9462 §4.2 asks only for the address.
   */
  readonly strictDiscovery?: boolean;
}

export function createUpstreams(options: UpstreamsOptions): Upstreams {
  const roots = new Roots(options);
  const pool = new Pool((route) => connect(route, roots, options.strictDiscovery ?? false));
  const channels = new Channels(pool, options.padding);
  const routes: Routes = new Routes(options, (...args) => channels.open(...args));
  return {
    routes: (upstream, bootstrap) => routes.of(upstream, bootstrap),
    async open(route, demands, bootstrap) {
      try {
        return await channels.open(route, demands, bootstrap);
      } catch (error) {
        if (error instanceof DesignationError) routes.holdOff(route, error.message);
        throw error;
      }
    },
    close() {
      pool.close();
      return Promise.resolve();
    },
  };
}
