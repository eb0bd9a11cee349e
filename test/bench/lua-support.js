const { execFileSync } = require('node:child_process');
const { mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

const CLI = join(__dirname, '../../dist/cli/main.js');
const WORKLOADS = join(__dirname, '../workloads/lua');
const LUAJIT = process.env.LUAJIT ?? 'luajit';

/** Runs a workload under the built command, in a folder that lasts until `read` has finished. */
async function runLua(profctlArgs, jit, [workload, ...args], read) {
  const cwd = mkdtempSync(join(tmpdir(), 'profctl-bench-'));
  const env = { ...process.env, LUA_PATH: `${WORKLOADS}/?.lua;${process.env.LUA_PATH ?? ';'}` };
  const command = [CLI, ...profctlArgs, '--', LUAJIT, `-j${jit}`, join(WORKLOADS, workload), ...args];
  try {
    return await read(execFileSync(process.execPath, command, { cwd, env, encoding: 'utf8', stdio: 'pipe' }), cwd);
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

const luaVersion = () => execFileSync(LUAJIT, ['-e', 'io.write(jit.version)'], { encoding: 'utf8' });

module.exports = { LUAJIT, luaVersion, runLua };
