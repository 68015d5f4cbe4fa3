import { claimPort, scratchFolder } from '@zonecut/lab';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';

/** Scrapes these hosts and ports each second. */
export async function startPrometheus(job: string, targets: string[]) {
  const [cwd, address] = [await scratchFolder(), `127.0.0.1:${await claimPort()}`];
  const scrape = { job_name: job, scrape_interval: '1s', static_configs: [{ targets }] };
  await writeFile(join(cwd, 'config.json'), JSON.stringify({ scrape_configs: [scrape] }));
  const args = ['--config.file=config.json', '--storage.tsdb.path=data', `--web.listen-address=${address}`];
  const server = spawn('prometheus', args, { cwd, stdio: 'ignore' });
  return {
    /** False also while it starts. */
    async hasData(query: string): Promise<boolean> {
      const url = `http://${address}/api/v1/query?${new URLSearchParams({ query })}`;
      const response = await fetch(url).catch(() => undefined);
      return response?.ok === true && (await response.json()).data.result.length > 0;
    },
    async stop() {
      server.kill('SIGKILL');
      await once(server, 'exit');
    },
  };
}
