import { type Browser, type BrowserContextOptions, chromium, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { announced, NODE, scene } from '../control/support';
import { workload } from '../support/cli';

export const PATIENCE = { timeout: 20_000, interval: 50 };
export const MARKUP = '</script><!--<img src=x onerror="document.title=1"><b>&amp;';
/** What Chromium logs depends on how far a request had come when the daemon ended. */
export const DAEMON_GONE = /ERR_CONNECTION_|ERR_EMPTY_RESPONSE|ERR_SOCKET_NOT_CONNECTED|WebSocket connection/;

let browser: Browser;
beforeAll(async () => {
  browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium',
    args: ['--disable-gpu'],
  });
});
afterAll(() => browser?.close());

/** Opens a page, and fails the test on any console error but those that `tolerated` matches. */
export async function open(address: string, options: BrowserContextOptions & { tolerated?: RegExp } = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, ...options });
  const errors: string[] = [];
  const requests: string[] = [];
  page.setDefaultTimeout(PATIENCE.timeout);
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  page.on('pageerror', (error) => errors.push(String(error.stack)));
  page.on('request', (request) => requests.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(errors.filter((error) => !options.tolerated?.test(error))).toEqual([]);
  });
  await page.goto(address);
  return { page, requests, ...partsOf(page) };
}

function partsOf(page: Page) {
  const panel = (name: string) => page.getByRole('region', { name, exact: true });
  return {
    panel,
    button: (name: string | RegExp) => page.getByRole('button', { name, exact: true }),
    zone: (name: string) => panel('Zones').getByRole('button', { name, exact: true }),
    frame: (name: string) => page.locator(`.flame g[name^=${JSON.stringify(name)}]`).first(),
    /** The names in the flame graph, one a line, from the top row down. */
    frames: () =>
      page.locator('.flame g').evaluateAll((all) =>
        all
          .sort((a, b) => a.getBoundingClientRect().top - b.getBoundingClientRect().top)
          .map((g) => g.getAttribute('name'))
          .join('\n'),
      ),
    total: () => page.locator('.flame-footer b').innerText(),
  };
}

/** A daemon of the test's own, and a way to launch targets for it. */
export async function daemonScene() {
  const stage = scene();
  async function serve(...args: string[]) {
    const daemon = stage.launch('serve', ...(args.includes('--port') ? args : [...args, '--port', '0']));
    return { daemon, address: (await daemon.printed('\n')).split('\n')[0] };
  }
  async function target(...verb: string[]) {
    const running = stage.launch(...verb, '--', NODE, workload('named-phases.js'));
    const pid = await announced(running, 'ready');
    const enter = (phase: string) => {
      running.child.stdin.write(`${phase}\n`);
      return running.printed(`began ${phase} `);
    };
    return { pid, enter };
  }
  return { ...stage, serve, target, ...(await serve()) };
}

export async function expectMarkupAsText({ page, zone, frame, panel }: Awaited<ReturnType<typeof open>>) {
  await zone(MARKUP).click();
  await panel('CPU by zone').getByText(MARKUP).waitFor();
  await panel('Hot spots').getByText(MARKUP).first().click();
  await panel('Functions').getByRole('heading').getByText(MARKUP).waitFor();
  await frame(MARKUP).hover();
  await expect.poll(() => page.getByRole('tooltip').innerText(), PATIENCE).toContain(`${MARKUP} (${MARKUP}.js:1)`);
  expect(await page.locator('img').count()).toBe(0);
  expect(await page.title()).toBe('profctl');
}
