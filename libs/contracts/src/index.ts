export type * from './definitions.ts';
export * from './generated/index.ts';
