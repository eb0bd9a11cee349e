import { spawnSync } from 'node:child_process';
import { chmodSync, chownSync, mkdirSync, readdirSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { runtimeFolders } from '../../src/control/runtime-folders';
import { ROOT, tempDir } from '../support/cli';
import { announced, expectFailure, IDLE, NODE, scene } from './support';

const isRoot = process.getuid?.() === 0;
const OTHER = 54321;

/** Runs a script as another user, who may not be able to read the project, with one of its modules as `loaded`. */
function asOtherUser(module: string, script: string, ...args: string[]) {
  const prelude = `const loaded = require(${JSON.stringify(join(ROOT, 'dist/control', module))}); process.setuid(${OTHER})`;
  const { stdout, stderr } = spawnSync(NODE, ['-e', `${prelude}; ${script}`, ...args], { encoding: 'utf8' });
  return stdout + stderr;
}

test('an agent makes its folder private', async () => {
  const { run, agents } = scene();
  await announced(run(IDLE), 'idle');
  expect(statSync(agents).mode & 0o777).toBe(0o700);
});

test.each(['open to other users', 'a symbolic link'])('neither side uses a folder that is %s', async (fault) => {
  const { run, profctl, agents } = scene();
  if (fault === 'a symbolic link') symlinkSync(tempDir(), agents);
  else {
    mkdirSync(agents);
    chmodSync(agents, 0o755);
  }
  await announced(run(IDLE), 'idle');
  expect(readdirSync(agents)).toEqual([]);
  for (const verb of ['status', 'start', 'stop']) expectFailure(await profctl(verb), fault);
});

test.runIf(isRoot)("neither side uses another user's folder", async () => {
  const { run, agents, cwd } = scene();
  mkdirSync(agents, 0o700);
  chownSync(agents, OTHER + 1, OTHER + 1);
  await announced(run(IDLE), 'idle');
  expect(readdirSync(agents)).toEqual([]);
  chmodSync(cwd, 0o755);
  const script = 'loaded.runtimeFolders({ PROFCTL_RUNTIME_DIR: process.argv[1] })';
  expect(asOtherUser('runtime-folders', script, agents)).toContain(`belongs to another user (uid ${OTHER + 1})`);
});

test.runIf(isRoot)("root looks in other users' folders, if they own them", () => {
  const parent = tempDir();
  const [own, good, squatted] = [0, OTHER, OTHER + 1].map((uid) => join(parent, `profctl-${uid}`));
  for (const folder of [own, good, squatted]) mkdirSync(folder, 0o700);
  for (const folder of [good, squatted]) chownSync(folder, OTHER, OTHER);
  expect(runtimeFolders({}, parent)).toEqual({ folders: [own, good], warnings: [expect.stringContaining(squatted)] });
  expect(runtimeFolders({ PROFCTL_RUNTIME_DIR: good }, parent)).toEqual({ folders: [good], warnings: [] });
  chownSync(own, OTHER, OTHER);
  expect(() => runtimeFolders({}, parent)).toThrow('belongs to another user');
});

test.runIf(isRoot)('an agent refuses a peer of another user, even if the permissions let it connect', async () => {
  const { run, output, agents, cwd, states } = scene();
  await announced(run(IDLE), 'idle');
  await output('start');
  const socket = join(agents, readdirSync(agents)[0]);
  for (const path of [cwd, agents, socket]) chmodSync(path, 0o777);
  const script = 'loaded.sendRequest(process.argv[1], { verb: "stop" }).catch((error) => console.log(error.code))';
  expect(asOtherUser('agent-client', script, socket)).toBe('ERR_PROFCTL_DENIED\n');
  chmodSync(agents, 0o700);
  expect(await states()).toEqual(['recording']);
});
