import { z } from 'zod';
import { stateFolder } from './home.ts';
import { authoritySection } from './sections/authority.ts';
import { cacheSection } from './sections/cache.ts';
import { codePointsSection } from './sections/code-points.ts';
import { consoleSection } from './sections/console.ts';
import { gatewaySection } from './sections/gateway.ts';
import { iteratorSection } from './sections/iterator.ts';
import { adminSection, busSection, logSection } from './sections/process.ts';
import { scannerSection } from './sections/scanner.ts';
import { translogSection } from './sections/translog.ts';
import { filePath } from './values.ts';

export const configSchema = z.strictObject({
  dataDir: filePath()
    .optional()
    .transform((path, context) => {
      const folder = path ?? stateFolder();
      if (folder === undefined)
        context.addIssue('has no default, since this user has no home folder; set it, or ZONECUT_DATA_DIR');
      return folder ?? z.NEVER;
    })
    .describe("The folder for state that outlasts a restart. Default: the user's state folder."),
  nativeUdp: z
    .boolean()
    .default(true)
    .describe('On Linux, reach UDP sockets through the C library, which is quicker.'),
  bus: busSection.prefault({}),
  admin: adminSection.prefault({}),
  log: logSection.prefault({}),
  gateway: gatewaySection.prefault({}),
  cache: cacheSection.prefault({}),
  iterator: iteratorSection.prefault({}),
  translog: translogSection.prefault({}),
  scanner: scannerSection.prefault({}),
  console: consoleSection.prefault({}),
  authority: authoritySection.prefault({}),
  codePoints: codePointsSection.prefault({}),
});

/** Every default is filled in, and every path is absolute. */
export type Config = z.output<typeof configSchema>;
