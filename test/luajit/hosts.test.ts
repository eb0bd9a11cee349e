import { dirname } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { PATIENCE, scene } from '../control/support';
import { parseFolded, profctl, shareOf, workload } from '../support/cli';
import { useCompiler } from '../support/compile';

const spin = (seconds: number) => `local function spin() repeat until os.clock() > ${seconds} end spin()`;
const compile = useCompiler();
let host: string;
beforeAll(async () => {
  host = await compile('host', [workload('linked_lua_host.cpp'), '-l:libluajit-5.1.so.2']);
});

test('a host on the PATH gets the preload beside its own, and its forked child records too', async () => {
  const { cwd, options, output, report } = scene();
  const env = { ...options.env, LD_PRELOAD: 'libm.so.6', PATH: `${dirname(host)}:${process.env.PATH}` };
  const code = `assert(misc == require('profctl')) print(os.getenv('LD_PRELOAD')) ${spin(0.4)}`;
  const { status, stdout } = await profctl(['start', '--interval', '1', '--', 'host', code], { cwd, env });
  expect(status).toBe(0);
  expect(stdout).toMatch(/^(libm\.so\.6:.*\/profctl\.so\n){2}$/);

  expect((await report()).recordings).toMatchObject([{ ended: true }, { ended: true }]);
  const stacks = parseFolded(await output('parse', 'sysprof.bin', '--split', 'process'));
  const inLua = stacks.filter(({ frames }) => /;main;lua_pcall;.*spin/.test(frames.join(';')));
  expect(new Set(inLua.map(({ frames }) => frames[0])).size).toBe(2);
  expect(shareOf(stacks, /^spin/)).toBeGreaterThan(0.8);
});

test('start and stop reach a sleeping host and its forked child', async () => {
  const stage = scene();
  stage.run([host, spin(600)]);
  await expect.poll(stage.states, PATIENCE).toEqual(['sleeping', 'sleeping']);
  await stage.output('start', '--interval', '1');
  const fewest = async () => Math.min(...(await stage.status()).map(({ recording }) => recording.samples));
  await expect.poll(fewest, PATIENCE).toBeGreaterThan(20);
  await stage.output('stop');
  for (const { pid, state } of await stage.status()) {
    expect(state).toBe('sleeping');
    expect(await stage.samplesOf(pid, /^spin/)).toBeGreaterThan(10);
  }
});
