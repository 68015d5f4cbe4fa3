import { type ResourceRecord, isDataError, parseAuthInfo, printable } from '@zonecut/wire';

/** The object on one line, or why the record holds none. */
export function formatAuthInfo({ rdata }: ResourceRecord): string {
  try {
    return printable(JSON.stringify(parseAuthInfo(rdata)));
  } catch (error) {
    if (!isDataError(error)) throw error;
    return `invalid: ${error.message}`;
  }
}
