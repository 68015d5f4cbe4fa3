export { readRecords, type Anchor } from './files.ts';
export { signerText, type StateFile, type StoredPoint } from './state-file.ts';
export * from './trust-points.ts';
