export * from './ledger.ts';
export * from './marks.ts';
