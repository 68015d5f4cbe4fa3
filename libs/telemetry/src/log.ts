import { hostname } from 'node:os';
import { type DestinationStream, type Level, type Logger, pino } from 'pino';

/** JSON escapes only the C0 controls. A terminal also obeys DEL, the C1 controls and the bidi marks. */
const UNESCAPED_CONTROLS = /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g;

/** One JSON object a line. */
export function createLog(level: Level, destination: DestinationStream): Logger {
  return pino(
    {
      level,
      base: { host: hostname(), pid: process.pid },
      timestamp: () => `,"time":"${new Date().toISOString()}"`,
      formatters: { level: (label) => ({ level: label }) },
      hooks: { streamWrite: (line) => line.replace(UNESCAPED_CONTROLS, escapeForJson) },
    },
    destination,
  );
}

function escapeForJson(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
