/** The user's folders. A process in a container may run under an ID that has none. */

import { homedir } from 'node:os';
import { join } from 'node:path';

export function homeFolder(): string | undefined {
  try {
    return homedir() || undefined;
  } catch {
    return undefined;
  }
}

/** Where the system expects a program to keep its state: by the XDG Base Directory Specification, on most. */
export function stateFolder(): string | undefined {
  const { LOCALAPPDATA, XDG_STATE_HOME } = process.env;
  switch (process.platform) {
    case 'darwin':
      return below(homeFolder(), 'Library/Application Support/zonecut');
    case 'win32':
      return below(LOCALAPPDATA, 'zonecut/Data');
    default:
      return below(XDG_STATE_HOME, 'zonecut') ?? below(homeFolder(), '.local/state/zonecut');
  }
}

function below(folder: string | undefined, path: string): string | undefined {
  return folder ? join(folder, path) : undefined;
}
