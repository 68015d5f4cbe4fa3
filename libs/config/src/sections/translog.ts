import { z } from 'zod';
import { byteSize } from '../values.ts';
import { httpEndpoint } from './process.ts';

const PUBLIC_PORT = 8054;

export const translogSection = z.strictObject({
  enabled: z.boolean().default(true).describe('Run the transparency log when no service is named.'),
  origin: z
    .string()
    .regex(
      /^(?!.*:\/\/)[!-*,-~]{1,255}(?<!\/)$/,
      'must be a URL such as dns.example/log: up to 255 ASCII characters, with no scheme, space, + or final /',
    )
    .optional()
    .describe("The log's name in its checkpoints, fixed at its first start. Default: made from its key."),
  listen: httpEndpoint(PUBLIC_PORT)
    .optional()
    .describe('A public address that serves /log/ and nothing else. Default: none.'),
  maxBytes: byteSize(65_536).prefault('1GiB').describe('The size on disk at which it takes no more entries.'),
});
