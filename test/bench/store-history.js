// Feeds a store 30 hours of one busy target with time compressed, then times queries against `profctl serve` on it.
// Run with: node --expose-gc test/bench/store-history.js [RETAIN]
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { parseRetain } = require('../../dist/cli/retain');
const { Store } = require('../../dist/daemon/store/store');
const { syntheticTarget } = require('./store-support');
const { machine } = require('./support');

const HOUR = 3_600_000;
const HOURS = 30;
const retain = process.argv[2] ?? '24h,1GB';
const megabytes = (bytes) => `${(bytes / 1e6).toFixed(1)} MB`;

async function fill(path, end) {
  const store = await Store.open(path, parseRetain([retain]), console.error);
  const target = syntheticTarget(store, end - HOURS * HOUR, 20_000);
  for (let hour = 1; hour <= HOURS; hour++) {
    target.run(3600, 10);
    if (hour % 6 !== 0) continue;
    globalThis.gc();
    const { heapUsed, rss } = process.memoryUsage();
    const { bytes, range } = store.status();
    const kept = `${((range.to - range.from) / HOUR).toFixed(1)} h in ${megabytes(bytes)}`;
    console.log(`hour ${hour}: heap ${megabytes(heapUsed)}, resident ${megabytes(rss)}, ${kept}`);
  }
  store.close();
}

async function query(dir, end) {
  const args = [join(__dirname, '../../dist/cli/main.js'), 'serve', '--port', '0', '--store', 'store'];
  const env = { ...process.env, PROFCTL_RUNTIME_DIR: join(dir, 'agents') };
  const begun = performance.now();
  const daemon = spawn(process.execPath, [...args, '--retain', retain], { cwd: dir, env });
  try {
    const { origin, search } = new URL(String(await once(daemon.stdout, 'data')));
    console.log(`start: ${Math.round(performance.now() - begun)} ms`);
    for (const hours of [1, 24]) {
      // Each range is new, so that none is answered from the cache.
      for (const to of [1, 2, 3].map((turn) => end - turn * 433_000)) {
        const start = performance.now();
        const body = JSON.stringify({ service: 'shop', from: to - hours * HOUR, to });
        const { total } = await (await fetch(`${origin}/api/flame${search}`, { method: 'POST', body })).json();
        console.log(`${hours} h: ${Math.round(performance.now() - start)} ms for ${total / 10} samples`);
      }
    }
  } finally {
    daemon.kill();
    await once(daemon, 'exit');
  }
}

async function main() {
  const dir = mkdtempSync(join(tmpdir(), 'profctl-bench-'));
  const end = Math.floor(Date.now() / 1000) * 1000;
  try {
    await fill(join(dir, 'store'), end);
    await query(dir, end);
    console.log(machine());
  } finally {
    rmSync(dir, { recursive: true });
  }
}

main();
