// `start --pid` and `stop` on programs that are already running.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, type TestContext, test } from 'vitest';
import { PATIENCE } from '../control/support';
import { ROOT } from '../support/cli';
import { below, holding } from '../support/record';
import { masterOf, nginx } from './debian-programs';
import { FASTIFY, PM2 } from './npm-programs';
import { HARDENED, type Program, type Session, type Setting, titleOf } from './program';
import { EVERYTHING, expectGoodRecording, unexpectedLines } from './recording';
import { useTrials, withUmask } from './trial';

const { listenersAround, owns } = require(join(ROOT, 'dist/control/attach/sockets.js'));

/** Node prints these when its inspector opens and closes, as docs/attach.md says. */
const INSPECTOR_LINES =
  /^(Debugger (listening on|ending on|attached\.).*|Starting inspector on .* failed: .*|For help, see: https:\/\/nodejs\.org\/.*)\n/gm;

const prepare = useTrials();

const childrenOf = (pid: number): number[] =>
  readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);

const portsOf = (pid: number) => listenersAround(pid).filter((listener) => owns(pid, listener));

interface Case {
  program: Program;
  pidOf(session: Session): number;
  /** How many children it has once it is ready. */
  children: number;
  /** Otherwise it has no agent, and is attached to. */
  launched?: boolean;
  /** A frame that each child must have. */
  inEveryChild?: RegExp;
  settings: Setting[];
}

const FASTIFY_ON_ANY_PORT = { ...FASTIFY, command: ['node', '--inspect-port=0', 'server.js'] };

const CASES: Case[] = [
  {
    program: FASTIFY_ON_ANY_PORT,
    pidOf: ({ child }) => child.pid as number,
    children: 0,
    settings: [{}, { ...HARDENED, newestNode: true }],
  },
  {
    program: PM2,
    pidOf: ({ cwd }) => Number(readFileSync(join(cwd, 'home/.pm2/pm2.pid'), 'utf8')),
    children: 2,
    settings: [{}],
  },
  ...(['off', 'on'] as const).map((daemon) => ({
    program: nginx(daemon),
    pidOf: masterOf,
    children: 2,
    launched: true,
    inEveryChild: /^render \(/,
    settings: [{}, daemon === 'on' ? HARDENED : { filtered: true }],
  })),
];

async function check(context: TestContext, { program, pidOf, launched, ...wanted }: Case, setting: Setting) {
  // `stop` sees a finished recording, even of a daemon.
  const trial = await prepare(context, { ...program, daemon: false }, setting);
  const { observe, profctl, recording } = trial;
  let children: number[] = [];

  async function command(args: string[], warnings: unknown[] = []) {
    const { status, stdout, stderr } = await trial.start([...withUmask('027'), ...profctl, ...args]).result;
    const lines = unexpectedLines(stderr.split('\n').filter(Boolean), trial);
    expect({ status, lines }, `${args[0]}: ${stdout}`).toEqual({ status: 0, lines: warnings });
    return stdout;
  }

  async function useWhileRecording(session: Session) {
    await expect.poll(() => childrenOf(pidOf(session)), PATIENCE).toHaveLength(wanted.children);
    const pid = pidOf(session);
    children = childrenOf(pid);
    const family = [pid, ...children];
    // A forked child's agent starts a moment after the fork.
    const agents = async () => JSON.parse(await command(['status', '--json'])).map((agent) => agent.pid);
    if (launched) await expect.poll(agents, PATIENCE).toEqual(expect.arrayContaining(family));

    const started = await command(['start', '--pid', String(pid), ...EVERYTHING, '--path', recording]);
    const recorded = /process(?:es)? ([\d, ]+) to /.exec(started)?.[1].split(', ').map(Number);
    expect(recorded?.toSorted()).toEqual(family.toSorted());
    await expect.poll(() => family.flatMap(portsOf), PATIENCE).toEqual([]);
    const answers = await program.use?.(session);
    // An attach does not reach later children, such as the one that pm2 restarts.
    const missed = launched ? [] : childrenOf(pid).filter((child) => !children.includes(child));
    const warnings = missed.map((child) => expect.stringContaining(`process ${child} has no agent`));
    await command(['stop', '--pid', String(pid)], warnings);
    return answers;
  }

  const plain = await observe();
  const recorded = await observe(launched ? [...profctl, 'run', '--'] : [], useWhileRecording, INSPECTOR_LINES);
  expect.soft(recorded.behaviour).toEqual(plain.behaviour);
  expect.soft(recorded.ownLines).toEqual([]);

  const stacks = await expectGoodRecording(trial, 0o640);
  const { inEveryChild } = wanted;
  if (!inEveryChild) return;
  expect(children.filter((pid) => holding(below(`process:${pid}`, stacks), inEveryChild).length === 0)).toEqual([]);
}

for (const each of CASES) {
  for (const setting of each.settings) {
    test(titleOf(each.program, setting), (context) => check(context, each, setting));
  }
}
