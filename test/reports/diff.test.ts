import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { MARKUP, open } from '../dashboard/support';
import { profctl, profctlOutput, tempDir } from '../support/cli';
import { TestProducer } from '../support/stream';

function recording(weights: Record<string, number>, { folder = '/old', line = 1, interval = 1, taken = 0 } = {}) {
  const frame = (name: string) => ({ name, kind: 'interpreted', file: `${folder}/app.js`, line });
  const producer = new TestProducer(100, interval);
  for (const [name, weight] of Object.entries(weights)) producer.sample([frame('main'), frame(name)], weight);
  return (taken ? producer.totals({ taken }) : producer).save();
}

// The later run is twice as long, and its code has moved.
const pair = () => [
  recording({ parse: 200, render: 500, steady: 200, legacy: 100 }),
  recording({ parse: 800, render: 590, steady: 410, [MARKUP]: 200 }, { folder: '/new', line: 5 }),
];

test('changes are in shares, with noise marked and moved functions paired', async () => {
  const text = await profctlOutput(['diff', ...pair()]);
  expect(text).toMatch(/20\.0% +40\.0% +\+20\.0 +20\.0% +40\.0% +\+20\.0 +parse \(\/new\/app\.js:5\)/);
  expect(text).toMatch(/20\.0% +20\.5% +\+0\.5~ .*steady/);
  expect(text).toMatch(/Appeared\n.*\n.*\n +0\.0% +10\.0% +\+10\.0 .*<img.*\n\n/);
  expect(text).toMatch(/Vanished\n.*\n.*\n +10\.0% +0\.0% +-10\.0 .*legacy \(\/old\/app\.js:1\)\n$/);
});

test('--fail-over fails on growth beyond both the limit and noise', async () => {
  const files = pair();
  const failed = await profctl(['diff', ...files, '--fail-over', '15', '--json']);
  expect([failed.status, JSON.parse(failed.stdout).regressions]).toEqual([1, ['parse (/new/app.js:5)']]);
  expect(failed.stderr).toContain('+20.0 points');
  expect((await profctl(['diff', ...files, '--fail-over', '25'])).status).toBe(0);
  // The same shares, from ten real samples.
  const few = [recording({ a: 400, b: 600 }, { taken: 10 }), recording({ a: 600, b: 400 }, { taken: 10 })];
  expect((await profctl(['diff', ...few, '--fail-over', '1'])).status).toBe(0);
  expect((await profctl(['diff', files[0], recording({}), '--fail-over', '1'])).status).toBe(1);
});

test('--absolute sees an even slowdown, across intervals', async () => {
  const files = [recording({ a: 500, b: 500 }), recording({ a: 500, b: 500 }, { interval: 2 })];
  expect(await profctlOutput(['diff', ...files])).toContain('No function changed');
  expect(await profctlOutput(['diff', ...files, '--absolute'])).toMatch(/50\.0% +100\.0% +\+50\.0 .* a \(/);
});

test('--metric compares memory', async () => {
  const heap = (a: number) =>
    new TestProducer(100, 0, { memory: 'sampled', memoryInterval: '1000' })
      .allocate(1, ['a'], { weight: a })
      .allocate(2, ['b'], { weight: 1e6 - a })
      .save();
  const { functions } = JSON.parse(await profctlOutput(['diff', heap(25e4), heap(5e5), '--metric', 'live', '--json']));
  expect(functions[0]).toMatchObject({ label: 'a', self: { before: 25, after: 50, change: 25, noise: false } });
});

test('folded text has both columns on one scale', async () => {
  const output = join(tempDir(), 'diff.folded');
  await profctlOutput(['diff', ...pair(), '-o', output]);
  const lines = readFileSync(output, 'utf8').split('\n');
  expect(lines).toContain('main (/new/app.js:5);parse (/new/app.js:5) 400 800');
  expect(lines).toContain('main (/new/app.js:5);legacy (/old/app.js:1) 200 0');
});

test.for(['svg', 'html'])('the %s graph colours changes, keeps names as text, and zooms', async (extension) => {
  const output = join(tempDir(), `diff.${extension}`);
  await profctlOutput(['diff', ...pair(), '-o', output]);
  const { page } = await open(pathToFileURL(output).href);
  const box = (name: string) => page.locator('.f', { hasText: name }).locator('rect');
  expect(await box('parse').getAttribute('fill')).toMatch(/^hsl\(4,/);
  expect(await box('legacy').getAttribute('fill')).toMatch(/^hsl\(214,/);
  expect(await box('steady').getAttribute('fill')).toMatch(/^hsl\(220,8%/);
  expect([await box(MARKUP).count(), await page.locator('img').count()]).toEqual([1, 0]);
  await box('parse').click();
  expect(await box('render').isVisible()).toBe(false);
});
