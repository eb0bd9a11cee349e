const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { createInterface } = require('node:readline');
const { chromium } = require('playwright-core');
const { machine, median } = require('./support');

const CLI = join(__dirname, '../../dist/cli/main.js');

/** Runs `measure` with a browser, a folder and a way to launch profctl there, and cleans up after it. */
async function withDashboard(measure) {
  const cwd = mkdtempSync(join(tmpdir(), 'profctl-bench-'));
  const env = { ...process.env, PROFCTL_RUNTIME_DIR: join(cwd, 'agents') };
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium',
    args: ['--disable-gpu'],
  });
  const launched = [];
  function profctl(...args) {
    const child = spawn(process.execPath, [CLI, ...args], { cwd, env, stdio: ['pipe', 'pipe', 'ignore'] });
    const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
    launched.push({ child, ended: once(child, 'exit'), line: async () => (await lines.next()).value });
    return launched.at(-1);
  }
  console.log(`${machine()}, Chromium ${browser.version()}`);
  try {
    await measure({ cwd, profctl, newPage: () => browser.newPage({ viewport: { width: 1280, height: 800 } }) });
  } finally {
    await browser.close();
    for (const { child } of launched) child.kill();
    await Promise.all(launched.map(({ ended }) => ended));
    rmSync(cwd, { recursive: true });
  }
}

/** Runs in the page: the time just after the first paint with an element that matches. */
function paintedAt(selector) {
  return new Promise((done) => {
    const check = () =>
      document.querySelector(selector) ? setTimeout(() => done(Date.now())) : requestAnimationFrame(check);
    requestAnimationFrame(check);
  });
}

const spread = (times) =>
  `median ${median(times)} ms (${Math.min(...times)} to ${Math.max(...times)}, n=${times.length})`;

module.exports = { paintedAt, spread, withDashboard };
