// Runs before each test file that shares its process, and undoes what the file before it may have left.

import { vi } from 'vitest';

vi.useRealTimers();
vi.restoreAllMocks();
vi.unstubAllEnvs();
vi.unstubAllGlobals();
// Our own modules are evaluated again, so no state of theirs passes from file to file.
vi.resetModules();
