// docs/control-protocol.md, section by section, against both engines.
import { chmodSync, chownSync, existsSync, mkdirSync, readFileSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { Socket } from 'node:net';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { scene } from '../control/support';
import { namedPipe } from '../faults/support';
import { workload } from '../support/cli';
import {
  agentOf,
  clientOf,
  ENGINES,
  encode,
  OTHER_RUN,
  REGISTER,
  RUN,
  readRecording,
  readStream,
  samplesIn,
} from './support';

const PATIENCE = { timeout: 20_000, interval: 50 };
const RUNNING = { error: 'ERR_PROFCTL_RUNNING', message: expect.any(String) };
const NOT_RUNNING = { error: 'ERR_PROFCTL_NOT_RUNNING', message: expect.any(String) };
const PROTOCOL = { error: 'ERR_PROFCTL_PROTOCOL', message: expect.any(String) };
const REQUEST_MILLISECONDS = 10_000;
const MEMORY_ALONE = { cpu: 0, memory: 1 };

describe.for(ENGINES)('%s', (engine) => {
  describe('finding agents', () => {
    test('the socket is named after the process, in a private folder, and goes with it', async () => {
      const agent = await agentOf(engine);
      expect(agent.sockets().map((path) => basename(path))).toEqual([expect.stringMatching(/^\d+-\w+\.sock$/)]);
      expect(statSync(agent.where.agents).mode & 0o777).toBe(0o700);
      expect(await agent.finish()).toMatchObject({ status: 0, stderr: '' });
      expect(agent.sockets()).toEqual([]);
    });

    test.for(['a link', 'open to others', "another user's"])(
      'a folder that is %s is refused',
      async (fault, { skip }) => {
        if (fault === "another user's" && process.getuid?.() !== 0) skip();
        const where = scene();
        mkdirSync(fault === 'a link' ? join(where.cwd, 'real') : where.agents, 0o700);
        if (fault === 'a link') symlinkSync('real', where.agents);
        else if (fault === 'open to others') chmodSync(where.agents, 0o755);
        else chownSync(where.agents, 65534, 65534);
        const agent = await agentOf(engine, { where });
        expect(agent.sockets()).toEqual([]);
        expect(await agent.finish()).toMatchObject({ status: 0, stderr: expect.stringContaining(where.agents) });
      },
    );
  });

  describe('messages', () => {
    test('a sleeping agent describes its process, and ignores unknown keys', async () => {
      const env = { PROFCTL_SERVICE: 'a shop&more', PROFCTL_LABELS: 'région=é', npm_package_name: 'web' };
      const agent = await agentOf(engine, { env });
      const status = await agent.ask('status', { unknown: 'key' });
      expect(status).toMatchObject({
        ...{ pid: String(agent.pid), parentPid: String(process.pid), state: 'sleeping', dropped: '0' },
        ...{ runtime: 'node', runtimeVersion: process.versions.node, command: expect.stringContaining('obedient.js') },
        ...{ service: 'a shop&more', labels: 'région=é', package: 'web' },
      });
      expect(status.engine).toBe(engine === 'portable' ? engine : undefined);
      expect(status).not.toHaveProperty('run');
      expect(samplesIn(status)).toBe(0);
    });

    test('a line may come in pieces, from a client that then stops sending, and be 64 KiB long', async () => {
      const agent = await agentOf(engine);
      const socket = agent.open();
      socket.write('verb=sta');
      await sleep(50);
      socket.end('tus\n');
      expect(await agent.replyOn(socket)).toMatchObject({ state: 'sleeping' });
      expect(await agent.send('verb=status&pad='.padEnd(65_536, 'x'))).toMatchObject({ state: 'sleeping' });
      expect(await agent.send('verb=status&pad='.padEnd(65_537, 'x'))).toEqual(PROTOCOL);
      for (const line of ['verb=dance', '', '%%%&&==']) expect(await agent.send(line)).toEqual(PROTOCOL);
    });

    test('a bad field is refused, and starts nothing', async () => {
      const agent = await agentOf(engine);
      const lines = [
        ...['mode=X', 'interval=0.09', 'interval=3600001', 'interval=soon', 'clock=sundial', 'path=/a%00b'],
        ...['run=xyz', `run=1${OTHER_RUN}`, 'until=soon', 'cpu=0', 'memory=1&memoryInterval=1023'],
        `memory=1&memoryInterval=${2 ** 40 + 1}`,
      ];
      for (const line of lines) {
        expect(await agent.send(`verb=start&${line}`), line).toMatchObject({ error: 'ERR_PROFCTL_INVALID_OPTION' });
      }
      expect(await agent.ask('stop', { run: 'xyz' })).toMatchObject({ error: 'ERR_PROFCTL_INVALID_OPTION' });
      expect(await agent.ask('status')).toMatchObject({ state: 'sleeping' });
    });

    test('fields have defaults, and are taken up to their bounds', async () => {
      const agent = await agentOf(engine);
      const cases = [
        [{}, { mode: 'C', interval: '10', path: '', run: expect.stringMatching(/^[\da-f]{16}$/) }],
        [
          { mode: 'D', interval: 0.1, clock: 'wall' },
          { mode: 'D', interval: '0.1', clock: 'wall' },
        ],
        [
          { mode: 'L', interval: 3_600_000, clock: 'timer' },
          { mode: 'L', interval: '3600000', clock: 'timer' },
        ],
        [{ memory: 1 }, { memory: '1', memoryInterval: '524288', memoryDropped: '0' }],
        [
          { ...MEMORY_ALONE, memoryInterval: 1024 },
          { cpu: '0', memoryInterval: '1024' },
        ],
        [{ ...MEMORY_ALONE, memoryInterval: 2 ** 40 }, { memoryInterval: String(2 ** 40) }],
      ];
      for (const [fields, described] of cases) {
        expect(await agent.ask('start', fields)).toMatchObject({ state: 'recording', ...described });
        expect(await agent.ask('stop')).toMatchObject({ state: 'sleeping', ...described });
      }
    });

    test('a stop replies once the file is complete, with counts that agree with it', async () => {
      const agent = await agentOf(engine);
      const { path } = agent;
      expect(await agent.ask('stop')).toEqual(NOT_RUNNING);
      const started = await agent.ask('start', { path, run: RUN, interval: 2, memory: 1, memoryInterval: 4096 });
      expect(started).toMatchObject({
        state: 'recording',
        path,
        run: RUN,
        clock: expect.stringMatching(/^(perf|timer)$/),
      });
      expect(await agent.ask('start')).toEqual(RUNNING);
      await agent.run('work(200); globalThis.kept = Array.from({ length: 1e5 }, () => ({}))');
      await expect.poll(async () => samplesIn(await agent.ask('status')), PATIENCE).toBeGreaterThan(50);
      const stopped = await agent.ask('stop');
      const { profile, recordings } = readRecording(path);
      expect(recordings).toMatchObject([{ pid: agent.pid, ended: true }]);
      expect(readFileSync(path).toString('hex', 8, 16)).toBe(RUN);
      expect(samplesIn(stopped)).toBe(profile.total('cpu'));
      expect(Number(stopped.allocated)).toBe(profile.total('alloc'));
      expect(profile.total('live')).toBeGreaterThan(1e6);
      expect(await agent.ask('status')).toEqual(stopped);
      expect(await agent.ask('stop')).toEqual(NOT_RUNNING);
    });

    test('a run may be started and stopped twice, and another run is left alone', async () => {
      const agent = await agentOf(engine);
      for (const _ of [1, 2]) expect(await agent.ask('start', { run: RUN })).toMatchObject({ state: 'recording' });
      expect(await agent.ask('stop', { run: OTHER_RUN })).toEqual(NOT_RUNNING);
      expect(await agent.ask('status')).toMatchObject({ state: 'recording' });
      for (const _ of [1, 2])
        expect(await agent.ask('stop', { run: RUN })).toMatchObject({ state: 'sleeping', run: RUN });
    });

    test('processes of one run share the file, and another run replaces it', async () => {
      const first = await agentOf(engine);
      const second = await agentOf(engine, { where: first.where });
      const { path } = first;
      await Promise.all([first, second].map((agent) => agent.ask('start', { path, run: RUN })));
      await Promise.all([first, second].map((agent) => agent.ask('stop')));
      expect(readRecording(path).recordings).toMatchObject([{ ended: true }, { ended: true }]);
      await second.ask('start', { path, run: OTHER_RUN });
      await second.ask('stop');
      expect(readRecording(path).recordings).toMatchObject([{ pid: second.pid }]);
    });

    test('it stops by itself at `until`', async () => {
      const agent = await agentOf(engine);
      const until = Date.now() + 500;
      expect(await agent.ask('start', { path: agent.path, run: RUN, until })).toMatchObject({ until: String(until) });
      await expect.poll(() => agent.ask('status'), PATIENCE).toMatchObject({ state: 'sleeping' });
      expect(readRecording(agent.path).recordings).toMatchObject([{ ended: true }]);
      expect(await agent.ask('stop', { run: RUN })).toMatchObject({ state: 'sleeping' });
    });

    test('one recording of CPU time can run beside one of memory alone', async () => {
      const agent = await agentOf(engine);
      await agent.ask('start', { run: RUN });
      expect(await agent.ask('start', { ...MEMORY_ALONE, run: OTHER_RUN })).toMatchObject({ run: OTHER_RUN, cpu: '0' });
      expect(await agent.ask('start', MEMORY_ALONE)).toEqual(RUNNING);
      expect(await agent.ask('status')).toMatchObject({ run: RUN });
      expect(await agent.ask('status', { only: 'memory' })).toMatchObject({ run: OTHER_RUN, state: 'recording' });
      expect(await agent.ask('stop', { only: 'cpu' })).toMatchObject({ run: RUN, state: 'sleeping' });
      expect(await agent.ask('stop', { only: 'cpu' })).toEqual(NOT_RUNNING);
      expect(await agent.ask('status')).toMatchObject({ run: OTHER_RUN, state: 'recording' });
      expect(await agent.ask('start', { memory: 1 })).toEqual(RUNNING);
      const { run } = await agent.ask('start', { run: 'a'.repeat(16) });
      expect(await agent.ask('stop')).toMatchObject({ run, state: 'sleeping' });
      expect(await agent.ask('status', { only: 'memory' })).toMatchObject({ state: 'sleeping' });
      await agent.ask('start', { memory: 1 });
      expect(await agent.ask('start', MEMORY_ALONE)).toEqual(RUNNING);
    });

    test('a background recording gives way, and a plain stop does not see it', async () => {
      const agent = await agentOf(engine);
      const stream = await agent.subscribe();
      expect(await agent.ask('start', { background: 1, run: RUN })).toMatchObject({ background: '1' });
      expect(await agent.ask('stop')).toEqual(NOT_RUNNING);
      expect(await agent.ask('start', { background: 1 })).toEqual(RUNNING);
      expect(await agent.ask('start', { run: OTHER_RUN })).not.toHaveProperty('background');
      expect(await agent.ask('start', { background: 1 })).toEqual(RUNNING);
      await agent.ask('stop');
      await agent.ask('start', { background: 1, run: RUN });
      expect(await agent.ask('stop', { run: RUN })).toMatchObject({ state: 'sleeping' });
      await expect.poll(() => stream.recordings.map(({ ended }) => ended), PATIENCE).toEqual([true, true, true]);
    });

    test('a start that fails gives its errno, and leaves a background recording running', async () => {
      const agent = await agentOf(engine);
      await agent.subscribe();
      await agent.ask('start', { background: 1, run: RUN });
      for (const [path, errno] of [
        [join(agent.where.cwd, 'missing/file'), '2'],
        [agent.where.cwd, '21'],
      ]) {
        expect(await agent.ask('start', { path })).toEqual({
          error: 'ERR_PROFCTL_IO',
          errno,
          message: expect.stringContaining(path),
        });
        expect(await agent.ask('status')).toMatchObject({ state: 'recording', background: '1', run: RUN });
      }
    });

    test('a recording that ends early says why, and one stop is told', async () => {
      const agent = await agentOf(engine);
      const pipe = new Socket({ fd: namedPipe(agent.where, 'sysprof.bin'), writable: false });
      await agent.ask('start', { path: agent.path, interval: 1 });
      pipe.destroy();
      await agent.run('work(100)');
      const failure = expect.stringMatching(/broken pipe/i);
      await expect.poll(() => agent.ask('status'), PATIENCE).toMatchObject({ state: 'sleeping', failure });
      expect(await agent.ask('stop')).toEqual({ error: 'ERR_PROFCTL_IO', errno: '32', message: failure });
      expect(await agent.ask('stop')).toEqual(NOT_RUNNING);
    });

    test('during a slow stop it answers, and refuses to start', async () => {
      const agent = await agentOf(engine);
      const fd = namedPipe(agent.where, 'sysprof.bin');
      await agent.ask('start', { path: agent.path, interval: 1 });
      await agent.run('flood(100)');
      let stopped: unknown;
      const stopping = agent.ask('stop').then((reply) => (stopped = reply));
      await sleep(500);
      expect(await agent.ask('status')).toMatchObject({ pid: String(agent.pid) });
      expect(await agent.ask('start')).toEqual(RUNNING);
      expect(await agent.run('return 1')).toBe(1);
      expect(stopped).toBeUndefined();
      const bytes = Buffer.concat(await new Socket({ fd, writable: false }).toArray());
      expect(await stopping).toMatchObject({ state: 'sleeping' });
      expect(readStream(bytes).recordings).toMatchObject([{ ended: true }]);
    });
  });

  describe('subscribing', () => {
    test('a subscriber gets a header, then every recording, until the process ends', async () => {
      const agent = await agentOf(engine);
      const stream = await agent.subscribe();
      expect(stream.reply).toMatchObject({ state: 'sleeping' });
      await agent.ask('start', { interval: 2 });
      await agent.run('work(100)');
      const stopped = await agent.ask('stop');
      await expect.poll(() => stream.recordings, PATIENCE).toMatchObject([{ ended: true }]);
      expect(stream.header).toEqual(Buffer.from('PROFCTL\x01'.padEnd(16, '\0')));
      expect(stream.profile.total('cpu')).toBe(samplesIn(stopped));
      await agent.ask('start');
      await agent.finish();
      await stream.closed;
      expect(stream.recordings).toMatchObject([{ ended: true }, { ended: true }]);
      expect(stream.gaps).toEqual([]);
      expect(existsSync(agent.path)).toBe(false);
    });

    test('there is room for 8', async () => {
      const agent = await agentOf(engine);
      const streams = await Promise.all(Array.from({ length: 8 }, agent.subscribe));
      expect(streams.map(({ reply }) => reply.state)).toEqual(Array(8).fill('sleeping'));
      expect(await agent.ask('subscribe')).toEqual(PROTOCOL);
      streams[0].socket.destroy();
      await expect.poll(() => agent.ask('subscribe'), PATIENCE).toMatchObject({ state: 'sleeping' });
    });

    test('the first subscriber of a young recording gets all of it, and the next joins at a reset', async () => {
      const agent = await agentOf(engine);
      await agent.ask('start', { interval: 2 });
      await agent.run('work(200); await sleep(300)');
      const first = await agent.subscribe();
      await expect.poll(() => first.profile.total('cpu'), PATIENCE).toBeGreaterThan(50);
      const second = await agent.subscribe();
      await expect.poll(() => second.recordings, PATIENCE).toHaveLength(1);
      await agent.run('work(100)');
      const all = samplesIn(await agent.ask('stop'));
      for (const { recordings, losses } of [first, second]) {
        await expect.poll(() => recordings, PATIENCE).toMatchObject([{ ended: true, totals: { weight: all } }]);
        expect(losses).toMatchObject({ undefinedIds: false, missingChunks: 0 });
      }
      expect([first.gaps, second.gaps]).toEqual([[], ['joined']]);
      expect(first.profile.total('cpu')).toBe(all);
      expect(second.profile.total('cpu')).toBeGreaterThan(25);
      expect(second.profile.total('cpu')).toBeLessThan(all - 50);
    });

    /** Resolves once the subscriber, which reads nothing, has missed some samples. */
    async function lagging() {
      const agent = await agentOf(engine);
      const stream = await agent.subscribe();
      stream.socket.pause();
      await agent.ask('start', { path: agent.path, interval: 1 });
      while (statSync(agent.path).size < 3e6) await agent.run('flood(200); await sleep(100)');
      await agent.run('await sleep(1200); work(200); await sleep(200)');
      return { agent, stream };
    }

    test('one that lags at the stop gets the end, with totals that show what it missed', async () => {
      const { agent, stream } = await lagging();
      const all = samplesIn(await agent.ask('stop'));
      stream.socket.resume();
      await expect.poll(() => stream.recordings, PATIENCE).toMatchObject([{ ended: true, totals: { weight: all } }]);
      expect(stream.profile.total('cpu')).toBeLessThan(all - 100);
      expect(readRecording(agent.path).profile.total('cpu')).toBe(all);
    });

    test('one that has caught up joins again', async () => {
      const { agent, stream } = await lagging();
      stream.socket.resume();
      await expect.poll(() => agent.run('work(20)').then(() => stream.gaps), PATIENCE).toEqual(['missed']);
      await agent.run('(function afterTheGap() { work(100) })()');
      await agent.ask('stop');
      await expect.poll(() => stream.recordings, PATIENCE).toMatchObject([{ ended: true }]);
      expect(stream.profile.frames.values.map(({ name }) => name)).toContain('afterTheGap');
      expect(stream.losses.undefinedIds).toBe(false);
    });

    test('one that reads nothing does not keep the process alive', async () => {
      const { agent } = await lagging();
      expect(await agent.finish()).toMatchObject({ status: 0, stderr: '' });
      expect(readRecording(agent.path).recordings).toMatchObject([{ ended: true }]);
    });
  });

  describe('starting at load', () => {
    test('PROFCTL_START is followed, unless its time is over', async () => {
      const request = { run: RUN, interval: 5 };
      const agent = await agentOf(engine, { env: { PROFCTL_START: encode(request) } });
      expect(await agent.ask('status')).toMatchObject({ state: 'recording', run: RUN, interval: '5' });
      const late = await agentOf(engine, { env: { PROFCTL_START: encode({ ...request, until: Date.now() - 1 }) } });
      expect(await late.ask('status')).toMatchObject({ state: 'sleeping' });
    });

    async function statusOfNewChild(agent: Awaited<ReturnType<typeof agentOf>>) {
      const args = JSON.stringify(['-r', REGISTER, workload('obedient.js')]);
      const pid = await agent.run(`const child = require('child_process').spawn(process.execPath, ${args});
        await require('events').once(child.stdout, 'data'); return child.pid`);
      return clientOf(() => agent.sockets(pid)[0]).ask('status');
    }

    test("a child joins its parent's recording only with descendants=1", async () => {
      const agent = await agentOf(engine);
      await agent.ask('start');
      expect(await statusOfNewChild(agent)).toMatchObject({ state: 'sleeping' });
      await agent.ask('stop');
      expect(await agent.ask('start', { run: RUN, descendants: 1, interval: 5 })).toMatchObject({ descendants: '1' });
      expect(await statusOfNewChild(agent)).toMatchObject({ state: 'recording', run: RUN, interval: '5' });
    });

    test('a child does not follow a run that has ended in its parent', async () => {
      const agent = await agentOf(engine, { env: { PROFCTL_START: encode({ run: RUN, descendants: 1 }) } });
      await agent.ask('stop');
      expect(await statusOfNewChild(agent)).toMatchObject({ state: 'sleeping' });
    });
  });
});

// Each of these waits for seconds, so they share the wait.
test('what takes time: a lost socket, an unwatched recording, a late subscriber and slow clients', async () => {
  const waits = {
    async 'a socket that has gone is made anew'(agent) {
      rmSync(agent.where.agents, { recursive: true });
      await expect.poll(() => agent.sockets(), PATIENCE).toHaveLength(1);
      expect(await agent.ask('status')).toMatchObject({ state: 'sleeping' });
    },
    async 'a background recording lasts as long as it has a subscriber'(agent) {
      const stream = await agent.subscribe();
      await agent.ask('start', { background: 1 });
      await sleep(4500);
      expect(await agent.ask('status')).toMatchObject({ state: 'recording' });
      stream.socket.destroy();
      await expect.poll(() => agent.ask('status'), PATIENCE).toMatchObject({ state: 'sleeping' });
    },
    async 'the first subscriber of an old recording joins at a reset'(agent) {
      await agent.ask('start');
      await agent.run('work(100); await sleep(6000)');
      const stream = await agent.subscribe();
      await expect.poll(() => stream.gaps, PATIENCE).toEqual(['joined']);
    },
    async 'a slow client is answered, and a silent one is dropped'(agent) {
      const [slow, silent] = [agent.open(), agent.open()];
      const replies = [slow, silent].map((socket) => agent.replyOn(socket).catch((error) => error.message));
      await sleep(REQUEST_MILLISECONDS - 1500);
      slow.write('verb=status\n');
      expect(await Promise.all(replies)).toMatchObject([{ state: 'sleeping' }, 'the agent hung up']);
    },
  };
  const outcomes = ENGINES.flatMap((engine) =>
    Object.entries(waits).map(([name, wait]) =>
      agentOf(engine)
        .then((agent) => wait(agent, engine))
        .then(
          () => [],
          (error) => [`${engine}: ${name}: ${error.message}`],
        ),
    ),
  );
  expect((await Promise.all(outcomes)).flat()).toEqual([]);
});
