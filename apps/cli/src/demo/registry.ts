/** The registry's side of `scanner.apply.target: bus`. Its server sees the new file within seconds. */

import type { scannerV1 } from '@zonecut/contracts';
import { fileSource, readParentZone } from '@zonecut/scanner';
import { rename, writeFile } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { type Internet, REGISTRY_ZONE } from './internet.ts';

/** Does nothing unless the registry still publishes `before`, so an edit by hand wins. */
export async function makeChange(internet: Internet, { before, after }: scannerV1.Change): Promise<void> {
  if (!before || !after) return;
  const zone = await readParentZone(fileSource(internet.registryFile, REGISTRY_ZONE));
  const published = zone.find(before.domain);
  await zone.close();
  if (!isDeepStrictEqual([published?.ns, published?.ds], [before.ns, before.ds])) return;

  const { domain, ns, nsTtl, glue, ds, dsTtl } = after;
  const ownGlue = glue.filter(({ name }) => `.${name}`.endsWith(`.${domain}`));
  const records = [
    ...ns.map((host) => `@ ${nsTtl} NS ${host}\n`),
    ...ds.map((rdata) => `@ ${dsTtl} DS ${rdata}\n`),
    ...ownGlue.flatMap(({ name, addresses }) =>
      addresses.map((address) => `${name} ${nsTtl} ${address.includes(':') ? 'AAAA' : 'A'} ${address}\n`),
    ),
  ];
  const file = internet.delegationFile({ zone: domain });
  await writeFile(`${file}.new`, records.join(''));
  await rename(`${file}.new`, file);
}
