// The programs of the soak. `ending` is the status or signal that each has without a profiler.
const { join } = require('node:path');

const LUAJIT = process.env.LUAJIT ?? 'luajit';
const LUA_WORKLOADS = join(__dirname, '../workloads/lua');
const NODE_FLAGS = ['--expose-gc', '--allow-natives-syntax'];

const node = (hazard, ending = 0, flags = []) => ({
  name: `node/${hazard}`,
  ending,
  command: (time, seed) => [
    process.execPath,
    ...NODE_FLAGS,
    ...flags,
    join(__dirname, 'target/main.js'),
    hazard,
    time,
    seed,
  ],
});
const lua = (hazard, ending = 0) => ({
  name: `luajit/${hazard}`,
  ending,
  command: (time, seed) => [LUAJIT, seed % 3 ? '-jon' : '-joff', join(LUA_WORKLOADS, 'hazards.lua'), hazard, time],
});
const unruly = (name, ...args) => ({
  name: `luajit/${name}`,
  ending: 0,
  command: (time) => [LUAJIT, join(__dirname, `../harm/programs/${name}.lua`), ...args, time / 1000],
});
/** The program has a sleeping agent, which two clients start and stop as fast as they can. */
const raced = (program) => ({ ...program, name: `${program.name}+races`, raced: true });

const CASES = [
  ...['deoptimisation', 'webAssembly', 'contexts', 'workers', 'spawning', 'addons', 'stackOverflow'].map((it) =>
    node(it),
  ),
  node('compaction', 0, ['--stress-compaction']),
  node('exitWithWorkers', 7),
  node('uncaught', 1),
  node('abort', 'SIGABRT'),
  node('segfault', 'SIGSEGV'),
  ...[node('workers'), node('deoptimisation'), node('exitWithWorkers', 7)].map(raced),
  ...['collections', 'errors', 'finalizers', 'coroutines', 'callbacks', 'flushes', 'sleeps', 'close'].map((it) =>
    lua(it),
  ),
  lua('exit', 3),
  lua('exitAndClose', 4),
  lua('uncaught', 1),
  { ...lua('segfault', 'SIGSEGV'), command: (time) => [LUAJIT, join(__dirname, 'target/segfault.lua'), time] },
  ...[lua('coroutines'), lua('flushes'), lua('exitAndClose', 4)].map(raced),
  ...[unruly('takes-descriptors'), unruly('namespaces', 'main')].flatMap((it) => [it, raced(it)]),
];

module.exports = { CASES, LUA_WORKLOADS };
