export * from './base.ts';
export * from './dnssec.ts';
export * from './historic.ts';
export * from './keys.ts';
export * from './services.ts';
