import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { profctlOutput, tempDir } from '../support/cli';
import { TestProducer } from '../support/stream';
import { daemonScene, expectMarkupAsText, MARKUP, open, PATIENCE } from './support';

const until = <Value>(read: () => Promise<Value>) => expect.poll(read, PATIENCE);
const guest = (name: string) => ({ name, kind: 'optimized', file: 'app.js', line: 1 });

async function openHtml(recording: string, ...flags: string[]) {
  const path = join(tempDir(), 'out.html');
  await profctlOutput(['parse', recording, '-o', path, ...flags]);
  return { path, ...(await open(pathToFileURL(path).href, { offline: true })) };
}

const knownShares = () =>
  new TestProducer()
    .sample(['start', guest('main'), guest('parse')], 600)
    .sample(['start', guest('main'), guest('render'), 'memcpy'], 300)
    .sample(['start', guest('main')], 100)
    .totals({ dropped: 7 })
    .save();

test('the HTML file of a real process needs no network, keeps names as text and carries its licences', async () => {
  const stage = await daemonScene();
  await (await stage.target('start', '--interval', '1')).enter(MARKUP);
  await until(async () => (await stage.report()).samples).toBeGreaterThan(300);
  await stage.output('stop');

  const dashboard = await openHtml(join(stage.cwd, 'sysprof.bin'));
  await expectMarkupAsText(dashboard);
  expect(dashboard.requests).toEqual([pathToFileURL(dashboard.path).href]);
  expect(await dashboard.button(/Start|Stop|Pause/).count()).toBe(0);
  expect(readFileSync(dashboard.path, 'utf8')).toMatch(/## d3-flame-graph.*Apache License.*## preact.*## uplot/s);
});

test('a served file shows true shares, sorts, and lists callers and callees', async () => {
  const { serve } = await daemonScene();
  const { page, panel, button, frames } = await open((await serve(knownShares())).address);
  const rows = async (table: string) =>
    (await page.getByRole('table', { name: table }).locator('tbody tr').allInnerTexts()).map((row) =>
      row.replace(/\s+/g, ' ').trim(),
    );

  await until(() => panel('Hot spots').locator('strong, b').allInnerTexts()).toEqual([
    '60.0%',
    'parse',
    '30.0%',
    'render',
    '10.0%',
    'main',
  ]);
  await until(async () => (await rows('Functions'))[0]).toBe('parse app.js:1 600 ms 60.0% 600 ms 60.0%');
  expect(await page.locator('.status-bar').innerText()).toContain('Dropped 7');
  await button('Total').click();
  await until(async () => (await rows('Functions'))[0]).toBe('main app.js:1 100 ms 10.0% 1 s 100.0%');
  await button('Function').click();
  await button('Function').click();
  await until(async () => (await rows('Functions')).map((row) => row.split(' ')[0])).toEqual([
    'start',
    'render',
    'parse',
    'memcpy',
    'main',
  ]);

  await page.getByRole('table', { name: 'Functions' }).getByText('main').click();
  await until(() => rows('Callees')).toEqual(['parse app.js:1 60.0%', 'render app.js:1 30.0%']);
  expect(await rows('Callers')).toEqual(['start 100.0%']);

  await page.getByLabel('Hide host frames').check();
  await until(frames).not.toMatch(/start|memcpy/);
  await button('Bottom up').click();
  await until(async () => (await frames()).split('\n').filter((name) => name.startsWith('main')).length).toBe(3);
});

test('the keyboard searches, zooms and selects a range', async () => {
  const { page, panel, button, frame, frames } = await openHtml(knownShares());
  const press = async (...keys: string[]) => {
    for (const key of keys) await page.keyboard.press(key);
  };
  await frame('parse').waitFor();
  await press('/');
  await page.keyboard.type('render');
  await page.getByText('30.0% matched').waitFor();

  await press('Tab', 'ArrowDown', 'ArrowDown', 'ArrowDown', 'ArrowRight');
  await until(() => page.locator('.current-frame').innerText()).toMatch(/render.*Total 300 ms \(30.0%\)/s);
  await press('Enter');
  await until(frames).not.toContain('parse');
  await press('Backspace');
  await until(frames).toContain('parse');
  await press('Escape');
  await button('Reset zoom').waitFor({ state: 'detached' });

  await panel('VM states').getByRole('application').focus();
  await press('ArrowRight');
  await button(/Clear the range/).waitFor();
  await press('Escape');
  await button(/Clear the range/).waitFor({ state: 'detached' });
});

test('--guest-only opens the file with host frames hidden, and a damaged address does no harm', async () => {
  const { page, frames } = await openHtml(knownShares(), '--guest-only');
  await until(frames).toMatch(/^all\nmain/);
  await page.goto(`${page.url()}#metric=nonsense&from=x&pid=-1&zoom=gone&sort=%`);
  await until(frames).toMatch(/^all\nstart/);
});

test('a stack 30,000 deep is folded, and its leaf can be zoomed', async () => {
  const recording = new TestProducer().sample([...Array(30_000).fill(guest('recurse')), guest('leaf')], 10).save();
  const { serve } = await daemonScene();
  for (const { page, frame, frames, button } of [
    await openHtml(recording),
    await open((await serve(recording)).address),
  ]) {
    await until(frames).toContain('⋯ 29,993 frames');
    await frame('leaf').click();
    await until(frames).toContain('⋯ 29,998 frames');
    await button('Bottom up').click();
    await until(frames).toMatch(/^all\nleaf/);
    expect(await page.getByRole('alert').count()).toBe(0);
  }
});

test('a deep stack that keeps branching is shown a window at a time', async () => {
  const producer = new TestProducer();
  for (let depth = 2; depth <= 400; depth += 2) producer.sample([...Array(depth).fill('down'), `side${depth}`]);
  const { frame, frames, page } = await openHtml(producer.save());
  await frame('side298').waitFor({ state: 'attached' });
  expect(await frames()).not.toContain('side400');
  await page.locator('.flame g[name*="zoom in"] rect').click();
  await until(frames).toContain('side400');
});

test('the SVG file keeps names as text, zooms and searches', async () => {
  const path = join(tempDir(), 'out.svg');
  const recording = new TestProducer()
    .sample(['start', guest(`${MARKUP}]]>\u0001`), 'memcpy'], 300)
    .sample(['start', guest('render')], 100)
    .save();
  await profctlOutput(['parse', recording, '-o', path]);
  const { page } = await open(pathToFileURL(path).href, { offline: true });
  const box = (text: string) => page.locator('.f').filter({ hasText: text });
  const widthOf = async (text: string) => Number(await box(text).locator('rect').getAttribute('width'));

  expect(await box('onerror').locator('title').textContent()).toContain(`${MARKUP}]]>`);
  expect(await page.locator('img, parsererror').count()).toBe(0);
  expect((await widthOf('memcpy')) / (await widthOf('render'))).toBeCloseTo(3);
  page.once('dialog', (dialog) => dialog.accept('MEMCPY'));
  await page.locator('#search').click();
  expect(await page.locator('#matched').textContent()).toBe('75.0% matched');
  await box('render').click();
  expect(await widthOf('render')).toBeCloseTo(await widthOf('start'));
  expect(await box('memcpy').isVisible()).toBe(false);
});
