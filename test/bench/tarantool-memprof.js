// Events a second through the whole of `profctl parse`, start-up included, on a memprof file of a 64-bit heap.
const { execFileSync } = require('node:child_process');
const { appendFileSync, mkdtempSync, rmSync, statSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { machine, median } = require('./support');

const CLI = join(__dirname, '../../dist/cli/main.js');
const [EVENTS, FUNCTIONS, ROUNDS, TARGET] = [20e6, 50, 3, 7];
const HEAP = 0x7f12_0000_0000;

/** Like a collector, it sweeps nine in ten of `peak` blocks, whose addresses are then used again. */
function writeFile(path, peak) {
  const bytes = Buffer.alloc(1 << 20);
  let [length, events, seed] = [0, 0, 1];
  const flush = () => {
    appendFileSync(path, bytes.subarray(0, length));
    length = 0;
  };
  const put = (...numbers) => {
    for (let rest of numbers) {
      for (; rest >= 128; rest = Math.floor(rest / 128)) bytes[length++] = (rest & 127) | 128;
      bytes[length++] = rest;
    }
    if (length > bytes.length - 128) flush();
  };
  const raw = (text) => {
    length += bytes.write(text, length, 'latin1');
  };
  const random = (limit) => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return Math.floor((seed / 2 ** 32) * limit);
  };

  raw('ljs\x03\0\0\0');
  for (let id = 1; id <= FUNCTIONS; id++) put(0, HEAP - 256 * id, 8, ...Buffer.from('@app.lua'), 10 * id);
  raw('\x80ljm\x03\0\0\0');
  const sizes = new Uint8Array(peak);
  while (events < EVENTS) {
    for (let block = 0; block < peak && events < EVENTS; block++, events++) {
      const [id, address] = [1 + random(FUNCTIONS), HEAP + 72 * block];
      const site = [HEAP - 256 * id, 10 * id + random(10)];
      const size = 24 + random(48);
      if (sizes[block] === 0) put(0x09, ...site, address, size);
      else put(0x0b, HEAP - 256, 10 + random(10), address, sizes[block], address, size);
      sizes[block] = size;
    }
    for (let block = 0; block < peak && events < EVENTS; block++) {
      if (random(10) === 0) continue;
      put(0x06, HEAP + 72 * block, sizes[block]);
      sizes[block] = 0;
      events++;
    }
  }
  raw('\x80');
  flush();
}

const dir = mkdtempSync(join(tmpdir(), 'profctl-bench-'));
try {
  console.log(machine());
  for (const peak of [1e4, 1e6]) {
    const path = join(dir, `${peak}.bin`);
    writeFile(path, peak);
    for (const flags of [[], ['--compat']]) {
      const rates = Array.from({ length: ROUNDS }, () => {
        const start = performance.now();
        const report = execFileSync(process.execPath, [CLI, 'parse', path, ...flags], {
          stdio: 'pipe',
          encoding: 'utf8',
        });
        const rate = EVENTS / (performance.now() - start) / 1e3;
        const counted = [...report.matchAll(/(\d+) events/g)].reduce((sum, [, count]) => sum + Number(count), 0);
        if (counted !== EVENTS) throw new Error(`the report has ${counted} of ${EVENTS} events`);
        return rate;
      });
      const what = `${Math.round(statSync(path).size / 1e6)} MB, ${peak} live blocks ${flags}`.trim();
      const all = rates.map((rate) => rate.toFixed(1)).join(', ');
      console.log(`${what}: ${median(rates).toFixed(1)} million events a second (${all}; target ${TARGET})`);
    }
    rmSync(path);
  }
} finally {
  rmSync(dir, { recursive: true });
}
