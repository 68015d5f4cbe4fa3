export type * from './definitions.ts';
export * from './generated/index.ts';
export * from './rrset.ts';
