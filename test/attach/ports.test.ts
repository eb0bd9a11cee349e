// No attach, whatever becomes of it, may leave open a port that it opened.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { launch } from '../support/cli';
import { ANY_PORT, ECHO, hasInjector, mockServer, NODE, PATIENT, startTarget } from './support';

const SERVE = `net.createServer(() => fs.writeSync(2, 'contacted')).listen(0, '127.0.0.1', ready)`;
const BLOCK = `child_process.spawnSync('sh', ['-c', 'echo ready; read line'], { stdio: 'inherit' });`;

/** Starts Node with that many inherited descriptors from 3 on, which `FREE` closes. */
function withInherited(count: number, args: string[]) {
  const opens = Array.from({ length: count }, (_, at) => `${3 + at}</dev/null`).join(' ');
  return startTarget(['-c', `exec "$@" ${opens}`, 'bash', NODE, ...args], { command: 'bash', env: { COUNT: count } });
}
const FREE = 'for (let at = 0; at < process.env.COUNT; at++) fs.closeSync(3 + at);';

test.for([1, 3, 12])('attaches to a program that has freed %i low descriptors', async (count) => {
  const target = await withInherited(count, [ANY_PORT, '-e', `const ready = () => { ${ECHO} ${FREE} }; ${SERVE}`]);
  await target.answers();
  const ports = target.ports();
  expect(await target.attach()).toBe('');
  await target.answers();
  expect(target.hasAddon()).toBe(true);
  expect(target.ports()).toEqual(ports);
  expect(target.stderr()).not.toContain('contacted');
});

test('an inspector that the program opened in freed descriptors is used, and stays open', async () => {
  const program = `const ready = () => { process.stdin; process.stdout; ${FREE} inspector.open(); ${ECHO} }; ${SERVE}`;
  const target = await withInherited(1, [`--inspect-port=${await freePort()}`, '-e', program]);
  const ports = target.ports();
  expect(ports).toHaveLength(2);
  expect(await target.attach()).toBe('');
  expect(target.ports()).toEqual(ports);
  expect(target.stderr()).not.toContain('contacted');
});

test.for([
  ['closed its standard error', `${ECHO} fs.closeSync(2)`],
  ['(ulimit -n)', `${ECHO} try { for (;;) fs.openSync('/dev/null') } catch {} fs.closeSync(63)`],
])('a program whose inspector could not be closed is not signalled: %s', async ([reason, program]) => {
  const args = ['-c', 'ulimit -n 64; exec "$@"', 'sh', NODE, ANY_PORT, '-e', program];
  const target = await startTarget(args, { command: 'sh' });
  await target.answers();
  expect(await target.attach()).toContain(reason);
  await target.answers();
  expect(target.ports()).toEqual([]);
});

test("a worker's server that opens first is not taken for the inspector", async () => {
  const server = `require('fs').readFileSync('go');
    require('http').createServer((_, reply) => reply.end('[]')).listen(0, '127.0.0.1')`;
  const program = `child_process.execSync('mkfifo go');
    setTimeout(() => { new worker_threads.Worker(${JSON.stringify(server)}, { eval: true }); ${BLOCK} ${ECHO} })`;
  const target = await startTarget([ANY_PORT, '-e', program]);
  expect(await target.attach(200)).toContain('did not open');
  writeFileSync(join(target.dir, 'go'), '');
  await expect.poll(target.ports, PATIENT).toHaveLength(1);
  const ports = target.ports();
  target.child.stdin.write('\n');
  await expect.poll(target.stderr, PATIENT).toContain('Debugger listening');
  await expect.poll(() => hasInjector(target.pid), PATIENT).toBe(false);
  await expect.poll(target.ports, PATIENT).toEqual(ports);
});

test('the inspector is closed again if it reopens just before the program gets stuck once more', async () => {
  const spin = (file: string) => `while (!fs.existsSync('${file}'));`;
  const program = `setTimeout(() => {
    setImmediate(() => { console.log('again'); ${spin('second')} ${ECHO} });
    console.log('ready'); ${spin('first')}
  })`;
  const target = await startTarget([ANY_PORT, '-e', program]);
  expect(await target.attach()).toBe('');
  writeFileSync(join(target.dir, 'first'), '');
  await target.printed('again');
  await expect.poll(target.ports, PATIENT).toEqual([]);
  writeFileSync(join(target.dir, 'second'), '');
  await target.answers();
  expect(target.ports()).toEqual([]);
});

test('an injector that is killed after the signal has a successor', async () => {
  const target = await startTarget([ANY_PORT, '-e', BLOCK + ECHO]);
  const caller = launch(process.execPath, target.attachArgs(60_000), target.options);
  const children = () => readFileSync(`/proc/${caller.child.pid}/task/${caller.child.pid}/children`, 'utf8');
  await expect.poll(() => hasInjector(target.pid), PATIENT).toBe(true);
  await new Promise((done) => setTimeout(done, 1500));
  process.kill(Number.parseInt(children(), 10), 'SIGKILL');
  target.child.stdin.write('\n');
  expect((await caller.result).stdout).toBe('');
  await target.answers();
  expect(target.ports()).toEqual([]);
});

test('an inspector that cannot be closed is named, and is closed once it can be', async () => {
  const program = `const end = process._debugEnd; process._debugEnd = () => fs.existsSync('allow') && end(); ${ECHO}`;
  const target = await startTarget([ANY_PORT, '-e', program]);
  const error = await target.attach();
  expect(error).toContain(`its inspector is open on port ${target.ports()[0]}`);
  writeFileSync(join(target.dir, 'allow'), '');
  await expect.poll(target.ports, PATIENT).toEqual([]);
  await target.answers();
});

async function freePort() {
  const { port, close } = await mockServer();
  await close();
  return port;
}
