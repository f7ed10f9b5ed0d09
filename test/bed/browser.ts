import { join } from 'node:path';
import { type Browser, chromium, type Page } from 'playwright-core';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { run } from './shell.ts';

/** No name resolves, so the browser can reach nothing but loopback. */
const FLAGS = [
  '--disable-gpu',
  '--disable-quic',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

async function findChromium(): Promise<string> {
  const found = await run('sh', ['-c', 'command -v chromium || command -v google-chrome || true']);
  const path = process.env.STREAMROUTE_CHROMIUM ?? found.trim();
  if (path === '')
    throw new Error('Install Chromium, for example with "apt-get install chromium", or set STREAMROUTE_CHROMIUM.');
  return path;
}

/** A headless browser for the tests of one file. Each page notes its requests and its errors. */
export function useBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: await findChromium(), args: FLAGS });
  });
  afterAll(() => browser?.close());
  return async (url: string) => {
    const page = await browser.newPage({ viewport: { width: 1360, height: 860 } });
    const [requests, errors] = [[] as string[], [] as string[]];
    onTestFinished(() => page.close());
    page.setDefaultTimeout(60_000);
    page.on('request', (request) => requests.push(request.url()));
    page.on('pageerror', ({ message }) => errors.push(message));
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    await page.goto(url);
    return { page, requests, errors };
  };
}

/** Gives the page's background in each theme, and leaves pictures if STREAMROUTE_SCREENSHOTS names a folder. */
export async function inBothThemes(page: Page, name: string): Promise<string[]> {
  const folder = process.env.STREAMROUTE_SCREENSHOTS;
  const backgrounds: string[] = [];
  for (const colorScheme of ['dark', 'light'] as const) {
    await page.emulateMedia({ colorScheme });
    backgrounds.push(await page.evaluate<string>('getComputedStyle(document.querySelector(".graph")).backgroundColor'));
    if (folder) await page.screenshot({ path: join(folder, `${name}-${colorScheme}.png`), fullPage: true });
  }
  return backgrounds;
}
