export { AddressSet } from './address-set.ts';
export { type ExchangeOptions, exchangeTcp, exchangeUdp } from './client/exchange.ts';
export { TransportError, type TransportFailure } from './client/transport-error.ts';
export * from './endpoint.ts';
export { FrameReader, frame } from './framing.ts';
