// The portable engine and a program that wants SIGPROF, or one of V8's samplers, for itself.
import { cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { agentOf, readRecording, samplesIn } from '../protocol/support';
import { ROOT } from '../support/cli';

const KEEP = 'globalThis.kept = Array.from({ length: 2e5 }, (_, i) => ({ i }));';
const PPROF = 'globalThis.pprof = require(process.env.PPROF);';
const SESSION = (module: string) => `globalThis.session = new (require('${module}').Session)(); session.connect();`;
const PPROF_TIME = {
  take: `${PPROF} pprof.time.start({ intervalMicros: 2000, withContexts: true })`,
  use: `work(300); return pprof.time.stop().sample.reduce((sum, { value }) => sum + Number(value[0]), 0) > 50`,
  warning: /sampled no CPU time after .*time profiler of @datadog\/pprof; the rest is counted as dropped/,
};
const PPROF_HEAP = {
  take: `${PPROF} pprof.heap.start(65536, 64); ${KEEP}`,
  use: `return pprof.heap.profile().sample.reduce((sum, { value }) => sum + Number(value[1]), 0) > 5e6`,
  warning: /sampled no memory after .*V8's heap sampler/,
};
const RIVALS = {
  'a SIGPROF listener': {
    take: `globalThis.heard = 0; process.on('SIGPROF', () => heard++); work(50)`,
    use: `process.kill(process.pid, 'SIGPROF'); await sleep(100); process.removeAllListeners('SIGPROF'); return heard === 1`,
    warning: /sampled no CPU time after .*SIGPROF; the rest is counted as dropped/,
  },
  "pprof's time profiler": PPROF_TIME,
  "another copy's time profiler": PPROF_TIME,
  "pprof's heap profiler": PPROF_HEAP,
  "another copy's heap profiler": PPROF_HEAP,
  "the inspector's heap sampler": {
    take: `${SESSION('inspector')} session.post('HeapProfiler.startSampling', { samplingInterval: 32768 }); ${KEEP}`,
    use: `let count; session.post('HeapProfiler.stopSampling', (_, result) => { count = result.profile.samples.length }); return count > 100`,
    warning: PPROF_HEAP.warning,
  },
  "the inspector's heap sampler, with promises": {
    take: `${SESSION('inspector/promises')} await session.post('HeapProfiler.startSampling', { samplingInterval: 32768 }); ${KEEP}`,
    use: `return (await session.post('HeapProfiler.stopSampling')).profile.samples.length > 100`,
    warning: PPROF_HEAP.warning,
  },
};

async function agentWith(name: string) {
  const agent = await agentOf('portable');
  let pprof = join(ROOT, 'node_modules/@datadog/pprof');
  if (name.startsWith('another copy')) {
    const copy = join(agent.where.cwd, 'app/node_modules/@datadog/pprof');
    const wanted = (path: string) =>
      !path.endsWith('.node') || path.includes(`linux-x64/dd_pprof.node.abi${process.versions.modules}`);
    cpSync(pprof, copy, { recursive: true, filter: wanted });
    symlinkSync(join(ROOT, 'node_modules'), join(agent.where.cwd, 'node_modules'));
    pprof = copy;
  }
  await agent.run(`process.env.PPROF = ${JSON.stringify(pprof)}`);
  return agent;
}

const cases = Object.keys(RIVALS).flatMap((name) => ['before', 'during'].map((when) => [name, when]));

test.for(cases)('%s, taken %s a recording, outlasts it, and the recording says what it lacks', async ([name, when]) => {
  const { take, use, warning } = RIVALS[name];
  const agent = await agentWith(name);
  if (when === 'before') await agent.run(take);
  await agent.ask('start', { path: agent.path, interval: 2, memory: 1 });
  await agent.run('work(100)');
  if (when === 'during') await agent.run(take);
  await agent.run('work(100)');
  const stopped = await agent.ask('stop');
  expect(await agent.run(use)).toBe(true);
  expect(await agent.finish()).toMatchObject({ status: 0, stderr: '' });

  const { profile, recordings } = readRecording(agent.path);
  expect(recordings).toMatchObject([{ ended: true }]);
  expect(profile.warnings.slice(1)).toEqual([expect.stringMatching(warning)]);
  expect(samplesIn(stopped) + Number(stopped.dropped)).toBeGreaterThan(80);
  expect(stopped.dropped !== '0').toBe(warning !== PPROF_HEAP.warning);
});

test('a heap sampler that is stopped under it costs only the rest of the memory figures', async () => {
  const agent = await agentOf('portable');
  await agent.ask('start', { path: agent.path, interval: 2, memory: 1 });
  await agent.run(`${SESSION('inspector')} session.post('HeapProfiler.stopSampling'); await sleep(1200); work(200)`);
  expect(samplesIn(await agent.ask('stop'))).toBeGreaterThan(80);
  expect(readRecording(agent.path).profile.warnings[1]).toContain("stopped V8's heap sampler");
});

test("the inspector's CPU profiler runs beside it", async () => {
  const agent = await agentOf('portable');
  await agent.ask('start', { interval: 2 });
  await agent.run(
    `${SESSION('inspector/promises')} await session.post('Profiler.enable'); await session.post('Profiler.start'); work(200)`,
  );
  expect(samplesIn(await agent.ask('stop'))).toBeGreaterThan(80);
  const after = `work(200); return (await session.post('Profiler.stop')).profile.samples.length`;
  expect(await agent.run(after)).toBeGreaterThan(150);
});

test('what it watched is as before once its recordings have ended, in any order', async () => {
  const agent = await agentOf('portable');
  const watched = `[process.dlopen, process.listenerCount('newListener'), require('inspector').Session.prototype.post,
    require('@datadog/pprof/out/src/time-profiler-bindings').TimeProfiler.prototype.start]`;
  await agent.run(`globalThis.before = ${watched}`);
  const same = () => agent.run(`return ${watched}.map((it, at) => it === before[at])`);
  await agent.ask('start');
  await agent.ask('start', { cpu: 0, memory: 1 });
  expect(await same()).toEqual([false, false, false, false]);
  await agent.ask('stop', { only: 'cpu' });
  await agent.ask('stop');
  expect(await same()).toEqual([true, true, true, true]);
});
