import { z } from 'zod';

export const consoleSection = z.strictObject({});
