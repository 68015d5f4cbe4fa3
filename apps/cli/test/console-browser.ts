import { runTool } from '@zonecut/lab';
import { chromium } from 'playwright-core';

/** Debian's Chromium with one page. `complaints` gathers all that no page of the console may do. */
export async function startBrowser() {
  const executablePath = (await runTool('sh', ['-c', 'command -v chromium'])).trim();
  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  const page = await browser.newPage();
  const complaints: string[] = [];

  await page.exposeFunction('complain', (words: string) => complaints.push(words));
  await page.addInitScript(
    `addEventListener('securitypolicyviolation', (event) => complain('CSP: ' + event.effectiveDirective))`,
  );
  page.on('pageerror', (error) => complaints.push(`error: ${error.message}`));
  page.on('dialog', (dialog) => {
    complaints.push(`script ran: ${dialog.message()}`);
    void dialog.dismiss();
  });
  page.on('request', (request) => {
    if (!request.isNavigationRequest() && new URL(request.url()).origin !== new URL(page.url()).origin)
      complaints.push(`outside request: ${request.url()}`);
  });

  return {
    page,
    complaints,
    /** The text of the card with this title, on one line. */
    card: async (name: string | RegExp) =>
      (await page.getByRole('region', { name, exact: true }).allInnerTexts()).join(' ').replace(/\s+/g, ' '),
    press: (name: string) => page.getByRole('button', { name, exact: true }).click(),
    stop: () => browser.close(),
  };
}
