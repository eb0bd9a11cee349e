// Time and peak memory of `profctl parse` on folded files that grow while their distinct stacks stay the same.
const { execFileSync } = require('node:child_process');
const { appendFileSync, mkdtempSync, rmSync, statSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

const CLI = join(__dirname, '../../dist/cli/main.js');
const STACKS = 20_000;
const DEPTH = 20;
const PRINT_PEAK = 'data:text/javascript,process.on("exit",()=>console.log(process.resourceUsage().maxRSS))';

function line(stack) {
  const ids = Array.from({ length: DEPTH }, (_, depth) => stack >> (DEPTH - 1 - depth));
  return `${ids.map((id, depth) => `step${depth}_${id} (/srv/app/lib/file${id % 97}.js:${1 + depth})`).join(';')} 1\n`;
}

const block = Array.from({ length: STACKS }, (_, at) => line((at * 7919) % STACKS)).join('');
const dir = mkdtempSync(join(tmpdir(), 'profctl-bench-'));
try {
  const file = join(dir, 'large.folded');
  appendFileSync(file, block);
  for (const megabytes of [60, 600]) {
    while (statSync(file).size < megabytes * 1e6) appendFileSync(file, block);
    const started = performance.now();
    const peak = execFileSync(process.execPath, ['--import', PRINT_PEAK, CLI, 'parse', file, '-o', join(dir, 'out')]);
    const seconds = ((performance.now() - started) / 1e3).toFixed(1);
    console.log(
      `${Math.round(statSync(file).size / 1e6)} MB: ${seconds} s, peak ${Math.round(Number(peak) / 1024)} MiB`,
    );
  }
} finally {
  rmSync(dir, { recursive: true });
}
