import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { DAEMON_GONE, daemonScene, MARKUP, open, PATIENCE } from './support';

const until = <Value>(read: () => Promise<Value>) => expect.poll(read, PATIENCE);

test('history shows a process that has ended, after a restart, and compares two of its ranges', async () => {
  const stage = await daemonScene();
  const first = await stage.serve('--auto', '--store', 'store');
  const live = await open(first.address, { tolerated: DAEMON_GONE });
  const { pid, enter } = await stage.target('run', '--service', MARKUP, '--label', 'region=eu');
  await live.panel('Targets').getByText('background').waitFor();
  await live.button('Start').waitFor();
  const samples = async () => (await stage.status())[0].recording.samples;
  const work = async (phase: string) => {
    const from = Number(new RegExp(`began ${phase} (\\d+);`).exec(await enter(phase))?.[1]);
    const enough = (await samples()) + 60;
    await until(samples).toBeGreaterThan(enough);
    await until(async () => Date.now()).toBeGreaterThan(from + 4000);
    return from;
  };
  const alpha = await work('alpha');
  const beta = await work('beta');
  process.kill(pid, 'SIGKILL');
  await live.panel('Targets').getByText('ended').waitFor();
  first.daemon.child.kill();
  await first.daemon.result;

  const { address } = await stage.serve('--store', 'store');
  const { page, button, panel, frames, frame } = await open(address);
  await button('History').click();
  await panel('Services').getByText(MARKUP).click();
  await until(() => panel('Processes').innerText()).toMatch(new RegExp(`${pid} .*ended.*region=eu`, 's'));
  await until(frames).toContain('alpha (alpha.js:1)');
  expect(await frames()).toContain('beta (beta.js:1)');
  expect(await page.locator('img').count()).toBe(0);
  await until(() => page.locator('.status-bar').innerText()).toMatch(/Interval 10 ms.*Dropped 0.*Stored \d/s);

  const drag = async (from: number, to: number) => {
    const { x, y, width } = (await page.locator('.u-over').first().boundingBox()) ?? { x: 0, y: 0, width: 0 };
    await page.mouse.move(x + from * width, y + 20);
    await page.mouse.down();
    await page.mouse.move(x + to * width, y + 20, { steps: 4 });
    await page.mouse.up();
  };
  await drag(0.1, 0.35);
  await button('Compare').click();
  await panel('Changes').waitFor();
  await drag(0.7, 0.95);
  await button('Swap').waitFor();

  const compared = new URL(page.url());
  const view = new URLSearchParams(compared.hash.slice(1));
  const ranges = { beforeFrom: alpha, beforeTo: beta - 1500, from: beta + 1500, to: beta + 4000 };
  for (const [name, time] of Object.entries(ranges)) {
    expect(Number(view.get(name))).toBeGreaterThan(0);
    view.set(name, String(time));
  }
  await page.goto(`${address}#${view}`);
  await page.reload();
  const row = (name: string) =>
    panel('Changes')
      .getByRole('row')
      .filter({ hasText: `${name}.js` })
      .innerText();
  await until(() => row('beta')).toMatch(/appeared.*\+\d/s);
  expect(await row('alpha')).toMatch(/vanished.*−\d/s);
  const hue = (name: string) => frame(name).locator('rect').getAttribute('fill');
  expect([await hue('beta'), await hue('alpha')]).toEqual([
    expect.stringMatching(/^hsl\(4,/),
    expect.stringMatching(/^hsl\(214,/),
  ]);
  await frame('beta').hover();
  await until(() => page.getByRole('tooltip').innerText()).toContain('Before 0 ms');
  await button('Swap').click();
  await until(() => row('beta')).toContain('vanished');

  await button('End comparison').click();
  await page.getByLabel('To', { exact: true }).fill('2020-01-02T03:04:05');
  await page.keyboard.press('Enter');
  await panel('Flame graph').getByText('Nothing in this selection').waitFor();
  await button('Latest').click();
  await until(frames).toContain('beta (beta.js:1)');
});

test('an outage of Pyroscope shows in a banner and in the status bar', async () => {
  const server = createServer((request, response) => request.resume().on('end', () => response.writeHead(503).end()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const stage = await daemonScene();
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const { page, zone } = await open((await stage.serve('--auto', '--push', url)).address);
  const { pid, enter } = await stage.target('run');
  await enter('alpha');
  await zone('alpha').waitFor();
  process.kill(pid);
  await page.getByRole('alert').getByText('503').waitFor();
  expect(await page.locator('.status-bar').innerText()).toMatch(/Pushed 0, [1-9]\d* waiting/);
});

test('a profile without times or processes claims neither', async () => {
  const stage = await daemonScene();
  const callFrame = (functionName: string) => ({
    functionName,
    url: 'a.js',
    scriptId: '1',
    lineNumber: 0,
    columnNumber: 0,
  });
  const children = [{ id: 2, callFrame: callFrame('keep'), selfSize: 4096, children: [] }];
  const head = { id: 1, callFrame: callFrame('(root)'), selfSize: 0, children };
  writeFileSync(join(stage.cwd, 'a.heapprofile'), JSON.stringify({ head, samples: [] }));
  const { page, panel } = await open((await stage.serve('a.heapprofile')).address);
  await panel('Leak suspects').getByText('cannot be judged').waitFor();
  expect(await panel('Targets').innerText()).toContain('a.heapprofile');
  expect(await page.locator('#app').innerText()).not.toContain('Process 0');
});
