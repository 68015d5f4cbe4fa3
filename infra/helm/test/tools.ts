import { existsSync } from 'node:fs';
import { join } from 'node:path';

export const TOOLS = join(import.meta.dirname, '../../../node_modules/.cache/zonecut');

if (!existsSync(join(TOOLS, 'helm'))) throw new Error('Run `node infra/build/deploy-tools.js` first.');
