import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run, workload } from '../support/cli';
import { NODE, scene } from './support';

const FLAG = process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission';
const PRELOAD = join(ROOT, 'dist/agent/preload.js');
const ONE_LINE = /^profctl: .* runs unprofiled: Node's permission model keeps the agent out; .*\n$/;

function restricted() {
  const where = scene();
  const write = (name: string, text: string) => {
    writeFileSync(join(where.cwd, name), text, { mode: 0o755 });
    return join(where.cwd, name);
  };
  const app = write(
    'app.js',
    `const reads = process.permission.has('fs.read', ${JSON.stringify(join(ROOT, 'dist/agent/agent.js'))});
    console.log('ok', reads, require.main === module, process.env.NODE_OPTIONS?.includes('preload.js') ?? false)`,
  );
  const flags = ['--no-warnings', FLAG, `--allow-fs-read=${where.cwd}/*`];
  return { ...where, write, app, flags, line: `${NODE} ${flags.map((flag) => `'${flag}'`).join(' ')} ${app}` };
}

const json = JSON.stringify;
const INHERIT = "{ stdio: 'inherit' }";
const node = (script: string) => [NODE, '-e', script];

const WAYS: Record<string, (it: ReturnType<typeof restricted>) => string[]> = {
  'the command': ({ flags, app }) => [NODE, ...flags, app],
  'a wrapper': ({ flags, app }) => ['env', 'A=1', NODE, ...flags, app],
  "a shell's command line": ({ line }) => ['sh', '-c', `true && ${line}`],
  'NODE_OPTIONS in a shell': ({ flags, app }) => [
    'sh',
    '-c',
    `NODE_OPTIONS="$NODE_OPTIONS ${flags.join(' ')}" ${NODE} ${app}`,
  ],
  'a script that a script runs': ({ write, line }) => {
    write('inner', `#!/bin/sh\nexec ${line.replace(' ', ' \\\n')}\n`);
    return ['sh', write('outer.sh', './inner\n')];
  },
  'an npm script': ({ write, line }) => {
    write('package.json', json({ scripts: { start: line } }));
    return ['npm', 'start', '--silent', '--no-update-notifier'];
  },
  "an npm script's own first line": ({ write, flags, app }) => {
    write('run.js', `#!/usr/bin/env -S ${NODE} ${flags.join(' ')}\n${readFileSync(app)}`);
    write('package.json', json({ scripts: { start: './run.js' } }));
    return ['npm', 'start', '--silent', '--no-update-notifier'];
  },
  'a variable that a script uses': ({ write, options, flags, app }) => {
    Object.assign(options.env, { FLAGS: flags.join(' ') });
    return [write('run.sh', `#!/bin/sh\nexec ${NODE} $FLAGS ${app}\n`)];
  },
  spawnSync: ({ flags, app }) =>
    node(`child_process.spawnSync(process.execPath, ${json([...flags, app])}, ${INHERIT})`),
  fork: ({ flags, app }) => node(`child_process.fork(${json(app)}, { execArgv: ${json(flags)} })`),
  execSync: ({ line }) => node(`child_process.execSync(${json(line)}, ${INHERIT})`),
  "a child's NODE_OPTIONS": ({ flags, app }) =>
    node(`process.env.NODE_OPTIONS += ${json(` ${flags.join(' ')}`)};
      child_process.spawn(process.execPath, [${json(app)}], ${INHERIT})`),
  "a worker's own flags": ({ flags, app }) =>
    node(`new worker_threads.Worker(${json(app)}, { execArgv: ${json(flags)} })`),
  "an ES module's worker": ({ write, flags, app }) => [
    NODE,
    write(
      'main.mjs',
      `import { Worker } from 'node:worker_threads'; new Worker(${json(app)}, { execArgv: ${json(flags)} })`,
    ),
  ],
  'a worker that inherits them': ({ write, flags, app }) => [
    ...[NODE, ...flags, '--allow-worker'],
    write('main.js', `new (require('worker_threads').Worker)(${json(app)})`),
  ],
};

test.for(Object.keys(WAYS))('the permission model, in %s: it runs as it would, with one line', async (way) => {
  const where = restricted();
  const result = await where.profctl('run', '--', ...WAYS[way](where));
  expect(result).toMatchObject({ status: 0, stdout: 'ok false true false\n', stderr: expect.stringMatching(ONE_LINE) });
});

test.for(['the command', "a shell's command line", 'a script that a script runs'])(
  'start leaves the exit status alone, in %s',
  async (way) => {
    const where = restricted();
    const { status, stdout, stderr } = await where.profctl('start', '--', ...WAYS[way](where));
    expect({ status, stdout }).toEqual({ status: 0, stdout: 'ok false true false\n' });
    expect(stderr.replace(/^profctl: there is no recording.*\n/m, '')).toMatch(ONE_LINE);
  },
);

test.runIf(process.allowedNodeEnvironmentFlags.has('--experimental-policy'))(
  'so does a program under a policy',
  async () => {
    const { write, profctl } = restricted();
    write('package.json', '{}');
    write('listed.js', 'console.log("ok")');
    write(
      'policy.json',
      json({ resources: { './listed.js': { integrity: true }, './package.json': { integrity: true } } }),
    );
    expect(
      await profctl('run', '--', NODE, '--no-warnings', '--experimental-policy=policy.json', 'listed.js'),
    ).toMatchObject({
      status: 0,
      stdout: 'ok\n',
      stderr: expect.stringMatching(/^profctl: .* runs unprofiled: --experimental-policy .*\n$/),
    });
  },
);

test('the command may read nothing more than it was granted', async () => {
  const { profctl, flags } = restricted();
  const ask = `process.permission.has('fs.read', ${json(PRELOAD)})`;
  expect((await profctl('run', '--', NODE, ...flags, '-p', ask)).stdout).toBe('false\n');
});

test('a program that may read everything, but load no addon, runs with one line', async () => {
  const { profctl, app } = restricted();
  const result = await profctl('run', '--', NODE, '--no-warnings', FLAG, '--allow-fs-read=*', app);
  expect(result).toMatchObject({ status: 0, stdout: 'ok true true false\n', stderr: expect.stringMatching(ONE_LINE) });
});

test('the flags that the line names let it be profiled', async () => {
  const { profctl, output, report, flags, app } = restricted();
  const [, remedy] = /it needs (.*)/.exec((await profctl('run', '--', NODE, ...flags, app)).stderr) ?? [];
  const spin = 'while (process.cpuUsage().user < 3e5);';
  await output('start', '--', NODE, ...flags, ...remedy.split(' and '), '-e', spin);
  expect((await report()).samples).toBeGreaterThan(5);
});

test('a parent stays profiled, and so does a program with such a flag of its own', async () => {
  const { profctl, report, write, flags, app } = restricted();
  const parent = write(
    'parent.js',
    `require('child_process').execFileSync(process.execPath, process.argv.slice(2));
    require(${json(workload('cpu-time.js'))}).repeatFor(200, Math.random)`,
  );
  expect((await profctl('start', '--', NODE, parent, ...flags, app)).status).toBe(0);
  expect((await report()).samples).toBeGreaterThan(5);
});

test('other programs load, fail and start workers as they would', async () => {
  const { profctl, write, options } = restricted();
  const program = write(
    'plain.js',
    `Promise.resolve().then(() => console.log('promise'));
    process.nextTick(() => console.log('tick'));
    console.log(require.main === module, process.moduleLoadList.filter((name) => /Module (worker_threads|child_process)/.test(name)));
    const { Worker } = require('worker_threads');
    class Derived extends Worker {}
    const workers = [new Worker('', { eval: true }), new Derived('', { eval: true })];
    console.log(workers[0].constructor === Worker, workers[1] instanceof Derived, Worker.name);
    setImmediate(() => require('child_process').execFileSync('/missing'));`,
  );
  const command = ['--pending-deprecation', program];
  expect(await profctl('run', '--', NODE, ...command)).toEqual(await run(NODE, command, options));
});

test('profctl/register says why it cannot load, and the program runs', async () => {
  const { flags, app, options } = restricted();
  const register = join(ROOT, 'dist/agent/register.js');
  for (const grant of [register, `${ROOT}/dist/*`, '*']) {
    const result = await run(NODE, [...flags, `--allow-fs-read=${grant}`, '-r', register, app], options);
    const stderr = expect.stringMatching(/^profctl: process \d+ runs unprofiled: .*--allow-addons.*\n$/);
    expect(result).toMatchObject({ status: 0, stdout: expect.stringMatching(/^ok/), stderr });
  }
});

test('the library throws its own errors, and writes only where the program may', async () => {
  const { flags, options, cwd } = restricted();
  mkdirSync(join(cwd, 'out'));
  const script = `const { sysprof, zone } = require(${json(ROOT)});
    for (const path of ['sysprof.bin', 'out/sysprof.bin']) {
      try { zone.run('a', () => sysprof.start({ path })); sysprof.stop(); console.log('recorded') } catch (error) { console.log(error.code) }
    }`;
  const granted = [...flags, `--allow-fs-read=${ROOT}/*`, `--allow-fs-write=${cwd}/out/*`];
  const outcome = async (...more: string[]) => (await run(NODE, [...granted, ...more, '-e', script], options)).stdout;
  expect(await outcome()).toBe('ERR_PROFCTL_NO_ADDON\nERR_PROFCTL_NO_ADDON\n');
  expect(await outcome('--allow-addons')).toBe('ERR_PROFCTL_IO\nrecorded\n');
});
