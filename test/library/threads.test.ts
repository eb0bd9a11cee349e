import { expect, test } from 'vitest';
import { profctlOutput, shareOf, totalOf, workload } from '../support/cli';
import { below, holding, js } from '../support/record';
import { project } from './project';

test('older, younger, nested and terminated workers have their JavaScript stacks', async () => {
  const app = project();
  await app.node(workload('worker-lifetimes.js'));
  const stacks = await app.stacks('--split', 'thread');
  for (const [id, name] of Object.entries({ 1: 'early', 2: 'late', 4: 'nested' })) {
    expect(totalOf(holding(below(`thread:worker_${id}`, stacks), js(name))), name).toBeGreaterThan(150);
  }
  expect(await profctlOutput(['report', 'sysprof.bin'], app.options)).toMatch(/\nThreads\n(.+\n)*.+worker 2 \(\d+\)/);
});

test('a worker can start a recording, with its own zones, and the main thread is in it', async () => {
  const work = `require(${JSON.stringify(workload('cpu-time.js'))}).repeatFor(200, Math.random)`;
  const app = project({
    'worker.js': `const { sysprof, zone } = require('profctl');
      sysprof.start({ interval: 1 }); zone.run('job', () => ${work});`,
    'main.js': `new (require('worker_threads').Worker)('./worker.js').on('exit', function afterwards() { ${work} });`,
  });
  await app.node('main.js');
  expect(shareOf(await app.stacks('--split', 'thread', '--zone', 'job'), /^thread:worker_1$/)).toBe(1);
  expect(totalOf(holding(await app.stacks(), js('afterwards')))).toBeGreaterThan(150);
});

test('the first worker has its JavaScript stacks even if the main thread never yields to it', async () => {
  const app = project({
    'worker.js': `(function crunch() { require(${JSON.stringify(workload('cpu-time.js'))}).repeatFor(300, Math.random) })();
      Atomics.store(require('worker_threads').workerData, 0, 1);`,
    'main.js': `require('profctl').sysprof.start({ interval: 1 });
      console.log(process.moduleLoadList.includes('NativeModule worker_threads'));
      const workerData = new Int32Array(new SharedArrayBuffer(4));
      new (require('worker_threads').Worker)('./worker.js', { workerData });
      while (Atomics.load(workerData, 0) === 0);`,
  });
  expect(await app.node('main.js')).toBe('false\n');
  expect(totalOf(holding(await app.stacks(), js('crunch')))).toBeGreaterThan(150);
});

test('a preloaded agent opens no inspector session until there is a worker, and never delays an exit', async () => {
  const script = `const open = () => console.log(process.moduleLoadList.includes('NativeModule inspector'));
    open();
    new worker_threads.Worker('for (;;);', { eval: true, execArgv: [] }).on('online', () => { open(); process.exit() });`;
  const app = project({ 'main.js': `const worker_threads = require('worker_threads'); ${script}` });
  expect(await app.node('-r', 'profctl/register', 'main.js')).toBe('false\ntrue\n');
});

test("JavaScript, sleep and thread-pool crypto add up to the process's CPU time", async () => {
  const app = project();
  const cpuTime = Number(await app.node(workload('pool-and-sleep.js')));
  const stacks = await app.stacks();
  expect(Math.abs(totalOf(stacks) / cpuTime - 1)).toBeLessThan(0.05);
  expect(shareOf(stacks, /PBKDF2/)).toBeGreaterThan(0.1);
});
