export * from './address-policy.ts';
export { isHostLocal } from './addresses.ts';
export { readFound } from './found.ts';
export { readDatagram } from './reply.ts';
export { DEFAULT_PORTS, formatRoute, isEncrypted, parseUpstream } from './text.ts';
export * from './upstream.ts';
export { type UpstreamsOptions, createUpstreams } from './upstreams.ts';
