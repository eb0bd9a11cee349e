// What is dangerous to interrupt in Node. Each returns a result that depends on its seed alone.
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const { copyFileSync, rmSync } = require('node:fs');
const { resolve } = require('node:path');
const vm = require('node:vm');
const { Worker } = require('node:worker_threads');

const range = (length) => Array.from({ length }, (_, index) => index);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const deoptimize = new Function('target', '%DeoptimizeFunction(target)');
const optimize = new Function(
  'target',
  'input',
  '%PrepareFunctionForOptimization(target); target(input); %OptimizeFunctionOnNextCall(target); return target(input)',
);

function deoptimisation(seed) {
  return range(20).map((round) => {
    const add = new Function('it', `let n = ${seed}; for (let i = 0; i < 2e3; i++) n += it.x; return n + ${round}`);
    const lazily = {
      get x() {
        deoptimize(add);
        return 1;
      },
    };
    return [optimize(add, { x: 1 }), add({ y: 0, x: 0.5 }), optimize(add, { x: 2 }), add(lazily)];
  });
}

/** With --stress-compaction, each collection moves code and bytecode. */
function compaction(seed) {
  const functions = range(100).map((index) => new Function('n', `return Array(50).fill(n + ${index})`));
  const kept = functions.filter((make, index) => optimize(make, seed) && index % 7 === 0);
  functions.length = 0;
  gc();
  return sum(kept.flatMap((make) => range(100).flatMap(make)));
}

function webAssembly(seed) {
  const section = (id, bytes) => [id, bytes.length, ...bytes];
  const code = (bytes) => [bytes.length + 2, 0, ...bytes, 0x0b];
  const binary = Uint8Array.from([
    ...Buffer.from('\0asm\x01\0\0\0'),
    ...section(1, [1, 0x60, 1, 0x7f, 1, 0x7f]),
    ...section(2, [1, 1, 0x6a, 1, 0x66, 0, 0]), // imports j.f
    ...section(3, [3, 0, 0, 0]),
    ...section(5, [1, 0, 1]), // one page of memory
    ...section(7, [3, 1, 0x61, 0, 1, 1, 0x62, 0, 2, 1, 0x63, 0, 3]), // exports a, b and c
    ...section(10, [
      3,
      ...code([0x03, 0x40, 0x20, 0, 0x41, 1, 0x6b, 0x22, 0, 0x0d, 0, 0x0b, 0x20, 0, 0x10, 0]), // count down, call j.f
      ...code([0x20, 0, 0x28, 2, 0]), // load; V8 handles the SIGSEGV of one out of bounds
      ...code([0x20, 0, 0x10, 3]), // recurse for ever
    ]),
  ]);
  const imports = { j: { f: (left) => sum(range(1000)) + left + seed } };
  const { a, b, c } = new WebAssembly.Instance(new WebAssembly.Module(binary), imports).exports;
  return [a(1e6), range(100).map((index) => outcomeOf(() => b(index * 4000))), outcomeOf(() => c(0))];
}

function contexts(seed) {
  const source = (index) => `(function f${index}(n) { return n ? f${index}(n - 1) + /a+${index}/.test('aa3') : seed })`;
  return [
    range(10).map((index) => vm.runInNewContext(`${source(index)}(500)`, { seed })),
    // The comment defeats V8's cache of compiled sources.
    sum(
      range(200).map((index) => vm.runInThisContext(`seed => eval("${source(index)}(50) // ${Math.random()}")`)(seed)),
    ),
    outcomeOf(() => vm.runInNewContext('for (;;) [{}]', {}, { timeout: 5 })),
  ];
}

async function busyWorker(seed) {
  const source = `require('node:worker_threads').parentPort.postMessage(${seed});
    for (const kept = []; ; ) kept[kept.length % 999] = [Buffer.alloc(9000), new Function('return ' + Math.random())()]`;
  const worker = new Worker(source, { eval: true });
  await once(worker, 'message');
  return worker;
}

async function workers(seed) {
  // One is ended while it starts, and two while they run.
  const early = new Worker('for (;;);', { eval: true });
  const ended = new Promise((done) => setTimeout(() => done(early.terminate()), Math.random() * 40));
  const statuses = await Promise.all(range(2).map(async () => (await busyWorker(seed)).terminate()));
  await ended;
  return statuses;
}

let ballast;
async function spawning(seed) {
  ballast ??= range(8).map(() => Buffer.alloc(2 ** 28, 1));
  const [status] = await once(spawn('sh', ['-c', `exit ${seed % 100}`]), 'exit');
  return [status, execFileSync('echo', [String(ballast.length)], { encoding: 'utf8' })];
}

let loaded = 0;
/** A copy is a new library to the loader. The worker's is unloaded when it ends. */
async function addons(seed) {
  const [own, workers] = range(2).map(() => resolve(`addon-${loaded++}.node`));
  for (const path of [own, workers]) copyFileSync(process.env.SOAK_ADDON, path);
  const worker = new Worker(`require(${JSON.stringify(workers)})(() => 0)`, { eval: true });
  const result = require(own)(() => sum(range(1e4)) + seed);
  const [status] = await once(worker, 'exit');
  for (const path of [own, workers]) rmSync(path);
  return [result, status];
}

function stackOverflow() {
  const plain = (depth) => plain(depth + 1) + [depth].length;
  const throughBuiltins = () => [1].map(throughBuiltins);
  const throughHost = () => JSON.stringify({ toJSON: throughHost });
  return [() => plain(0), throughBuiltins, throughHost].map(outcomeOf);
}

function outcomeOf(action) {
  try {
    return action();
  } catch (error) {
    return error.code ?? error.name;
  }
}

const LOOPS = { deoptimisation, compaction, webAssembly, contexts, workers, spawning, addons, stackOverflow };
const ENDINGS = {
  async exitWithWorkers(seed) {
    await Promise.all([busyWorker(seed), busyWorker(seed)]);
    new Worker('for (;;);', { eval: true });
    setTimeout(() => process.exit(7), Math.random() * 40);
  },
  uncaught() {
    throw new Error('nobody catches this');
  },
  abort: () => process.abort(),
  segfault: () => require(process.env.SOAK_ADDON)(),
};

module.exports = { LOOPS, ENDINGS };
