// What one target costs with --auto --memory --push: node test/bench/push-bytes.js [seconds]
const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { mkdtempSync, rmSync } = require('node:fs');
const { createServer } = require('node:http');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { text } = require('node:stream/consumers');
const { setTimeout: sleep } = require('node:timers/promises');
const { gunzipSync } = require('node:zlib');
const { machine } = require('./support');

const SECONDS = Number(process.argv[2] ?? 60);
const CLI = join(__dirname, '../../dist/cli/main.js');
const EXPRESS = join(__dirname, '../workloads/express-server.js');
const COMPILER = `const ts = require(${JSON.stringify(require.resolve('typescript'))});
const source = require('fs').readFileSync(${JSON.stringify(CLI)}, 'utf8');
console.log(); for (;;) ts.transpileModule(source, {});`;

async function load(port, until) {
  while (Date.now() < until) await (await fetch(`http://127.0.0.1:${port}/users/1`)).arrayBuffer();
}

async function measure(name, args, drive) {
  const folder = mkdtempSync(join(tmpdir(), 'profctl-bench-'));
  const children = [];
  const profctl = async (...words) => {
    const env = { ...process.env, PROFCTL_RUNTIME_DIR: folder };
    const child = spawn(process.execPath, [CLI, ...words], { env, stdio: ['pipe', 'pipe', 'ignore'], detached: true });
    children.push(child);
    return String(await once(child.stdout, 'data')).trim();
  };
  const sums = { process_cpu: { body: 0, gzipped: 0, plain: 0 }, memory: { body: 0, gzipped: 0, plain: 0 } };
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const [{ labels, samples }] = JSON.parse(body).series;
    const sum = sums[labels.find((label) => label.name === '__name__').value];
    const pprof = Buffer.from(samples[0].rawProfile, 'base64');
    sum.body += body.length;
    sum.gzipped += pprof.length;
    sum.plain += gunzipSync(pprof).length;
    response.end('{}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    const port = await profctl('run', '--', process.execPath, ...args);
    const push = `http://127.0.0.1:${server.address().port}`;
    const { origin, search } = new URL(await profctl('serve', '--port', '0', '--auto', '--memory', '--push', push));
    await drive(port, Date.now() + SECONDS * 1000);
    const [{ samples }] = (await (await fetch(`${origin}/api/overview${search}`)).json()).targets;
    const metrics = await (await fetch(`${origin}/metrics${search}`)).text();
    const resident = Number(/^profctl_resident_bytes (\d+)/m.exec(metrics)[1]);
    children[1].kill();
    await once(children.pop(), 'exit');
    console.log(`${name}: ${(samples / SECONDS).toFixed(0)} samples/s; daemon ${(resident / 1e6).toFixed(0)} MB`);
    for (const [kind, sum] of Object.entries(sums)) {
      const rates = Object.entries(sum).map(([form, bytes]) => `${form} ${(bytes / SECONDS / 1e3).toFixed(2)}`);
      console.log(`  ${kind}, kB/s: ${rates.join(', ')}`);
    }
  } finally {
    for (const { pid } of children) process.kill(-pid, 'SIGKILL');
    server.close().closeAllConnections();
    rmSync(folder, { recursive: true, force: true });
  }
}

async function main() {
  console.log(machine());
  await measure('Express', [EXPRESS], (port, until) => Promise.all([1, 2, 3, 4].map(() => load(port, until))));
  await measure('TypeScript compiler', ['-e', COMPILER], (_, until) => sleep(until - Date.now()));
}

main();
