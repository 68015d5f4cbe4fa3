export * from './flush.ts';
export * from './ledger.ts';
export * from './marks.ts';
