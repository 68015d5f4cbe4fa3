/** Serves DNS over HTTPS (RFC 8484), over HTTP/2 and HTTP/1.1. */

import { HTTP_ALPN } from '../../client/https.ts';
import { DEFAULT_DOH_PATH, type ListenUrl } from '../../endpoint.ts';
import type { SecureListener } from '../listener.ts';
import { type TlsOptions, listenSecure } from '../secure.ts';
import { type AroundRequest, DohResource, type JsonForm } from './resource.ts';
import { HttpSession } from './session.ts';
import { loadHttpVersions } from './versions.ts';

export interface HttpsOptions extends TlsOptions {
  readonly json: JsonForm;
  readonly aroundRequest?: AroundRequest;
}

/** Rejects with the system's error if the address cannot be bound. */
export async function listenHttps(url: ListenUrl, options: HttpsOptions): Promise<SecureListener> {
  const speak = await loadHttpVersions();
  const { responder, json, aroundRequest } = options;
  const resource = new DohResource(url.path ?? DEFAULT_DOH_PATH, responder, json, aroundRequest);
  return listenSecure(url, options, {
    alpn: HTTP_ALPN,
    begin: (socket, peer) => new HttpSession(socket, peer, { ...options, resource, speak }),
  });
}
