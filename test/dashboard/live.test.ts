import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { announced, NODE } from '../control/support';
import { workload } from '../support/cli';
import { DAEMON_GONE, daemonScene, expectMarkupAsText, MARKUP, open, PATIENCE } from './support';

const RECORD = ['start', '--interval', '1'];
const DIVE_THEN_SPIN = `
const { repeatFor } = require(${JSON.stringify(workload('cpu-time.js'))});
function dive(depth) { depth > 0 ? dive(depth - 1) : repeatFor(10, Math.random); }
process.stdin.on('data', (line) => (String(line) === 'dive' ? dive(60) : setInterval(repeatFor, 0, 50, Math.random)));
console.log('ready ' + process.pid + ';');`;
const until = <Value>(read: () => Promise<Value>) => expect.poll(read, PATIENCE);

test('a target appears, starts, shows its zones as they change, stops and downloads', async () => {
  const stage = await daemonScene();
  const { page, button, zone, panel, frames, requests } = await open(stage.address);
  await page.getByText('profctl run -- node app.js').waitFor();

  const { enter } = await stage.target('run');
  await enter('alpha');
  await page.getByLabel('Interval').fill('0');
  await button('Start').click();
  await panel('Targets').getByRole('alert').getByText('interval').waitFor();
  await page.getByLabel('Interval').fill('2');
  await button('Start').click();
  await zone('alpha').waitFor();
  expect(await stage.status()).toMatchObject([{ state: 'recording' }]);
  await until(() => panel('Hot spots').getByRole('button').first().innerText()).toContain('alpha');
  await until(() => page.locator('.status-bar').innerText()).toMatch(
    /Clock \w+\s+Interval 2 ms\s+Real rate \d+ Hz.*Dropped 0/s,
  );

  await enter('beta');
  await panel('CPU by zone').getByText('beta').waitFor();
  await zone('beta').click();
  await until(frames).not.toContain('alpha');
  expect(await frames()).toContain('beta (beta.js:1)');
  await until(() => panel('Functions').innerText()).not.toContain('alpha');

  await button('Stop').click();
  await button('Start').waitFor();
  expect(await stage.states()).toEqual(['sleeping']);
  const saved = async (link: string) => {
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('link', { name: link }).click(),
    ]);
    return download.path();
  };
  expect(await stage.output('parse', await saved('Download'))).toContain('alpha (alpha.js:1)');
  await page.getByText('Export').click();
  const exported = readFileSync(await saved('folded'), 'utf8');
  expect(exported).toContain('beta (beta.js:1)');
  expect(exported).not.toContain('alpha');
  expect(requests.filter((url) => new URL(url).origin !== new URL(stage.address).origin)).toEqual([]);
});

test('updates keep the zoom, search and scroll position; pause holds them; the address restores them', async () => {
  const stage = await daemonScene();
  await (await stage.target(...RECORD)).enter('alpha');
  const { page, button, frame, frames, total } = await open(stage.address, {
    deviceScaleFactor: 1.25,
    colorScheme: 'dark',
  });
  const updated = async () => {
    const before = await total();
    await until(total).not.toBe(before);
  };

  await frame('alpha').waitFor();
  await page.getByLabel('Search functions').fill('ALPHA');
  await page.getByText(/[1-9][\d.]*% matched/).waitFor();
  // At its usual height the graph may have too few rows to scroll.
  await page.addStyleTag({ content: '.flame { height: 150px !important }' });
  await page.locator('.flame').evaluate((flame) => flame.scrollTo(0, 40));
  const element = await frame('alpha').elementHandle();
  await updated();
  await updated();
  expect(await page.locator('.flame').evaluate((flame) => flame.scrollTop)).toBeCloseTo(40, 0);
  expect(await element?.getAttribute('name')).toBe('alpha (alpha.js:1)');

  await frame('turn').click();
  await until(frames).not.toContain('uv_run');
  await updated();
  expect(await frames()).toMatch(/^all\n⋯ \d+ frames\n.*\n.*\nturn/);
  expect(await frame('alpha').locator('rect').getAttribute('fill')).toBe('#d9a0ff');

  await button('Pause').click();
  await page.reload();
  await frame('turn').waitFor();
  expect(await frames()).not.toContain('uv_run');
  expect(await page.getByLabel('Search functions').inputValue()).toBe('ALPHA');
  const held = await total();
  const samples = () => page.getByText(/^Samples/).innerText();
  for (let turn = 0; turn < 3; turn++) await until(samples).not.toBe(await samples());
  expect(await total()).toBe(held);
  await button('Resume').click();
  await until(total).not.toBe(held);

  await button('Reset zoom').click();
  await until(frames).toContain('uv_run');
  await page.goBack();
  await until(frames).not.toContain('uv_run');
  expect(
    await page
      .locator('.flame, main, html')
      .evaluateAll((all) => all.filter((it) => it.scrollWidth > it.clientWidth).length),
  ).toBe(0);
});

test('the graph stays put when its deepest frames become too narrow to draw', async () => {
  const stage = await daemonScene();
  const target = stage.launch(...RECORD, '--', NODE, '-e', DIVE_THEN_SPIN);
  await announced(target, 'ready');
  // On a narrow screen, frames become too narrow sooner.
  const { page, frame } = await open(stage.address, { screen: { width: 300, height: 800 } });
  await page.getByText(/^Real rate \d/).waitFor();
  target.child.stdin.write('dive');
  await frame('dive').waitFor();
  const flame = page.locator('.flame');
  await flame.evaluate((it) => it.scrollTo(0, 250));

  target.child.stdin.write('spin');
  const lowestRow = () => flame.locator('svg').getAttribute('height').then(Number);
  await until(lowestRow).toBeLessThan(250 + (await flame.evaluate((it) => it.clientHeight)));
  expect(await flame.evaluate((it) => it.scrollTop)).toBe(250);

  await page.getByLabel('Hide host frames').check();
  await until(() => flame.evaluate((it) => it.scrollHeight - it.clientHeight)).toBe(0);
});

test('a dragged range and a process narrow the graph', async () => {
  const stage = await daemonScene();
  const { page, panel, button, frames } = await open(stage.address);
  const first = await stage.target(...RECORD);
  await first.enter('alpha');
  await until(frames).toContain('alpha');
  const turned = Date.now();
  await first.enter('beta');
  await until(frames).toContain('beta');
  const began = Number(await page.evaluate(() => performance.timeOrigin));
  // Until the second phase fills more than the right half of the chart.
  await until(async () => Date.now() - turned).toBeGreaterThan(turned - began + 600);

  const plot = await panel('VM states').locator('.u-over').boundingBox();
  const { x, y, width } = plot as NonNullable<typeof plot>;
  await page.mouse.move(x + 0.7 * width, y + 20);
  await page.mouse.down();
  await page.mouse.move(x + 0.95 * width, y + 20, { steps: 3 });
  await page.mouse.up();
  await until(frames).not.toContain('alpha');
  expect(await frames()).toContain('beta');
  await until(() => panel('Zones').innerText()).not.toContain('alpha');
  await button(/Clear the range/).click();
  await until(frames).toContain('alpha');

  const second = await stage.target(...RECORD, '--path', 'second.bin');
  await second.enter('gamma');
  await until(frames).toContain('gamma');
  await page.getByLabel('Process', { exact: true }).selectOption(String(first.pid));
  await until(frames).not.toContain('gamma');
  await page.getByLabel('Process', { exact: true }).selectOption('');
  await page.getByLabel('Thread', { exact: true }).selectOption(String(second.pid));
  await until(frames).toMatch(/^(?!.*beta).*gamma/s);
});

test('memory shows who allocates, who holds and who leaks', async () => {
  const stage = await daemonScene();
  const { enter } = await stage.target('run');
  const { page, button, panel, frames } = await open(stage.address);
  await page.getByLabel('Memory').check();
  await button('Start').click();
  await button('Stop').waitFor();
  await enter('hoard');
  for (const [view, heading] of [
    ['Allocated', 'Top allocators'],
    ['Live memory', 'Top holders'],
  ]) {
    await button(view).click();
    await until(() => panel(heading).getByRole('button').first().innerText()).toMatch(/hoard.*MiB/s);
    await until(frames).toContain('hoard (hoard.js:1)');
  }
  await until(() => panel('Heap size').innerText()).toMatch(/Used\s+[\d.]+ MiB/);
  await until(() => panel('GC pauses').innerText()).toMatch(/[1-9]\d* collections/);
  await until(() => panel('Leak suspects').innerText()).toMatch(/hoard.*iB\/s/s);
});

test('names stay text, and the page reconnects after the daemon is killed and restarted', async () => {
  const stage = await daemonScene();
  const { enter } = await stage.target(...RECORD);
  await enter(MARKUP);
  const dashboard = await open(stage.address, { tolerated: DAEMON_GONE });
  const { page, button, zone } = dashboard;
  await expectMarkupAsText(dashboard);
  await button(/Clear the zone/).click();

  stage.daemon.child.kill('SIGKILL');
  await page.getByText('Disconnected').waitFor();
  await enter('afterwards');
  await stage.serve('--port', new URL(stage.address).port);
  await zone('afterwards').waitFor();
  await page.getByText('Live', { exact: true }).waitFor();
  expect(await page.getByText('does not answer').count()).toBe(0);
});

test('an address without its token says what to open', async () => {
  const { address } = await daemonScene();
  const { page } = await open(new URL(address).origin, { tolerated: /401|WebSocket connection/ });
  await until(() => page.getByRole('alert').allInnerTexts()).toEqual([
    expect.stringContaining('Open the whole address'),
  ]);
});
