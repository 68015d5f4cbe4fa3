import { z } from 'zod';
import { checkKeys } from './scanner-checks.ts';
import { parentKeys } from './scanner-parent.ts';

export const scannerSection = z.strictObject({ ...parentKeys, ...checkKeys });
