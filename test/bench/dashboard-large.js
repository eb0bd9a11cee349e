// Opens and zooms a profile of over 200,000 distinct nodes, from the daemon and from an HTML file.
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { crc32 } = require('node:zlib');
const { paintedAt, spread, withDashboard } = require('./dashboard-support');

const NODES = 200_000;
const NAMES = 20_000;
const FAN_OUT = 4;
const ROUNDS = 5;
/** Each is 16 times narrower than the one before, so the last appears only once a zoom refines the graph. */
const ZOOMS = [1, 21, 341, 5461];

const number = (value) => (value < 128 ? [value] : [(value % 128) + 128, ...number(Math.floor(value / 128))]);
const field = (value) => (typeof value === 'string' ? [...number(value.length), ...Buffer.from(value)] : number(value));
const word = (value) => Buffer.from(new Uint32Array([value]).buffer);

/** Follows docs/stream-format.md: a full tree, with one sample at each node, over 200 s. */
function largeRecording() {
  const records = [];
  const record = (tag, ...fields) => {
    const payload = fields.flatMap(field);
    records.push(Buffer.from([tag, ...number(payload.length), ...payload]));
  };
  record(2, 100, 1, Date.now() * 1000, 1e6, 1, 'NATIVE', 'mode', 'C', 'clock', 'perf');
  for (let id = 1; id <= NAMES; id++) {
    record(3, id, `f${id}`);
    record(4, id, 0, id, 0, 0, 0, 0, 0);
  }
  record(7, 1, 100, 1, 0, 0);
  for (let node = 1; node <= NODES; node++) {
    record(5, node, Math.floor((node - 1) / FAN_OUT), ((node - 1) % NAMES) + 1);
    record(8, node * 1000, 0, 3, node, 1);
  }
  record(11, NODES * 1000);
  const parts = [Buffer.from('PROFCTL\x01'), Buffer.alloc(8, 7)];
  for (let sequence = 0; records.length > 0; sequence++) {
    const payload = Buffer.concat(records.splice(0, 4000));
    const body = Buffer.concat([word(100), Buffer.from([...number(sequence), ...number(payload.length)]), payload]);
    parts.push(Buffer.of(0xf5, 0x50, 0x43, 0x9a), word(crc32(body)), body);
  }
  return Buffer.concat(parts);
}

async function measure(label, address, newPage) {
  const [paints, zooms] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    const page = await newPage();
    await page.goto(address, { waitUntil: 'commit' });
    const painted = await page.evaluate(paintedAt, '.flame g');
    paints.push(painted - Math.round(await page.evaluate(() => performance.timeOrigin)));
    await page.getByRole('table', { name: 'Callers' }).waitFor();
    await page.evaluate(() => addEventListener('pointerup', () => Object.assign(window, { clickedAt: Date.now() })));
    for (const node of ZOOMS) {
      const parent = node > 1 ? `f${(node - 1) / FAN_OUT}` : 'all';
      const zoomed = page.evaluate(paintedAt, `.flame .ancestor[name="${parent}"]`);
      await page.locator(`.flame g[name="f${node}"] rect`).first().click();
      zooms.push((await zoomed) - (await page.evaluate(() => window.clickedAt)));
    }
    await page.close();
  }
  console.log(`${label}: first paint ${spread(paints)}; zoom ${spread(zooms)}`);
}

withDashboard(async ({ cwd, profctl, newPage }) => {
  writeFileSync(join(cwd, 'large.bin'), largeRecording());
  await profctl('parse', 'large.bin', '-o', 'large.html').ended;
  await measure('daemon', await profctl('serve', 'large.bin', '--port', '0').line(), newPage);
  await measure('HTML file', pathToFileURL(join(cwd, 'large.html')).href, newPage);
});
