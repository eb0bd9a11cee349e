// From the moment a target first calls a function until that function is painted in the live flame graph.
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { paintedAt, spread, withDashboard } = require('./dashboard-support');

const ROUNDS = 20;

withDashboard(async ({ profctl, newPage }) => {
  const page = await newPage();
  await page.goto(await profctl('serve', '--port', '0').line());
  const target = profctl(
    'start',
    '--interval',
    '1',
    '--',
    process.execPath,
    join(__dirname, '../workloads/named-phases.js'),
  );
  await target.line();
  await page.locator('.flame g').first().waitFor();

  const delays = [];
  for (let round = 0; round < ROUNDS; round++) {
    // Or each round would begin at the same point of the refresh cycle.
    await sleep(Math.random() * 300);
    const painted = page.evaluate(paintedAt, `.flame g[name^="phase${round} "]`);
    target.child.stdin.write(`phase${round}\n`);
    const began = Number(/(\d+);/.exec(await target.line())[1]);
    delays.push((await painted) - began);
  }
  console.log(`sample to screen: ${spread(delays)}`);
});
