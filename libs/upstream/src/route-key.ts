import type { Route } from './upstream.ts';

/** Equal for routes that may share a connection and the verdict on its certificate. */
export function routeKey(route: Route): string {
  const { protocol, address, port, name, dohPath, designatedBy, designatedByName = false } = route;
  return JSON.stringify([
    protocol,
    address,
    port,
    name?.key,
    dohPath,
    route.interface,
    designatedBy,
    designatedByName,
  ]);
}
