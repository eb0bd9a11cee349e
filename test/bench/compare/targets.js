// Launches and commands the processes under test. They run in the current folder, which is a temporary one.
const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const { dirname, join } = require('node:path');
const { createInterface } = require('node:readline');
const { nodeHeaders } = require('../../../dist/toolchain/addon');
const { luaLibraryPath } = require('../../../dist/toolchain/paths');
const { LUAJIT } = require('../lua-support');

const inTarget = (name) => join(__dirname, 'target', name);

function buildFloor() {
  const flags = ['-O2', '-shared', '-fPIC', '-isystem', nodeHeaders()];
  const compile = (output, ...args) => execFileSync(process.env.CXX ?? 'g++', [...flags, ...args, '-o', output]);
  compile('floor.so', '-x', 'c', inTarget('floor.c'));
  compile('floor.node', '-x', 'c', inTarget('floor.c'), '-x', 'c', inTarget('floor_addon.c'));
  compile('listing.node', '-std=c++20', inTarget('listing_addon.cpp'));
}

function launch(command, args, env = {}) {
  const child = spawn(command, args, { env: { ...process.env, ...env }, stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const line = async () => {
    const { done, value } = await lines.next();
    if (done) throw new Error(`${command} ${args.join(' ')} ended early`);
    return value;
  };
  const ask = async (...words) => {
    child.stdin.write(`${words.join(' ')}\n`);
    return JSON.parse(await line());
  };
  return { line, ask, end: () => child.kill() && exited };
}

const nodeTarget = (workload, flags = []) => launch(process.execPath, [...flags, inTarget('main.js'), workload]);
const pinnedNodeTarget = (workload) => launch('taskset', ['-c', '0', process.execPath, inTarget('main.js'), workload]);
const luaTarget = (workload, jit) =>
  launch(LUAJIT, [`-j${jit}`, inTarget('main.lua'), workload], { LUA_CPATH: `${dirname(luaLibraryPath())}/?.so` });

const LUA_WORKLOADS = ['numeric', 'allocating', 'callbacks'].flatMap((name) => ['off', 'on'].map((jit) => [name, jit]));

/** Warms the target up. Resolves to a function that runs the fixed work which then took the given milliseconds. */
async function warmUp(target, milliseconds) {
  let unitsPerMillisecond = 0;
  for (let spent = 0; spent < milliseconds; ) {
    const units = Math.ceil(unitsPerMillisecond * 200) || 1;
    const { thread } = await target.ask('work', units);
    unitsPerMillisecond = units / thread;
    spent += thread;
  }
  return (length) => target.ask('work', Math.ceil(length * unitsPerMillisecond));
}

module.exports = { buildFloor, launch, LUA_WORKLOADS, luaTarget, nodeTarget, pinnedNodeTarget, warmUp };
