// Runs one program several times, each in the same folder and from the same files, and says what it did.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readlinkSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, type TestContext } from 'vitest';
import { PATIENCE } from '../control/support';
import { useSeccomp } from '../harm/support';
import { launch, type Result } from '../support/cli';
import { environmentIn, missing } from './debian';
import { filesIn } from './files';
import { useInstallation } from './installation';
import type { Program, Setting } from './program';

const IS_ROOT = process.getuid?.() === 0;
const NOBODY = ['setpriv', '--reuid=65534', '--regid=65534', '--clear-groups'];
const OWN_LINE = /^profctl: .*\n/gm;
/** Node writes other bytes there each time. */
const COMPILE_CACHE = /^tmp\/node-compile-cache\//;

export const withUmask = (umask: string) => ['sh', '-c', `umask ${umask} && exec "$@"`, 'sh'];

/** Daemons leave their parent and their group, but these keep their working folder. */
function processesIn(folder: string) {
  const isInside = (pid: string) => {
    try {
      return readlinkSync(`/proc/${pid}/cwd`).startsWith(`${folder}/`);
    } catch {
      return false;
    }
  };
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name) && isInside(name))
    .map(Number);
}

function kill(pid: number) {
  try {
    process.kill(pid, 'SIGKILL');
  } catch {
    // It has ended.
  }
}

function behaviourOf({ varies }: Program, folder: string, { stdout, stderr, ...ending }: Result, ignored?: RegExp) {
  function steady(name: string, text: string, patterns: RegExp[] = []) {
    const kept = ignored ? text.replace(ignored, '') : text;
    const masked = patterns.reduce((rest, pattern) => rest.replace(new RegExp(pattern, 'gm'), ''), kept);
    return varies?.order?.includes(name) ? masked.split('\n').sort().join('\n') : masked;
  }
  const files = Object.entries(filesIn(folder)).map(([name, file]) => {
    const content = COMPILE_CACHE.test(name) ? '' : steady(name, file.content, varies?.contents?.[name]);
    return [name, { ...file, content }];
  });
  return {
    ...ending,
    stdout: steady('stdout', stdout, varies?.output),
    stderr: steady('stderr', stderr.replace(OWN_LINE, ''), varies?.output),
    files: Object.fromEntries(files),
  };
}

/** Returns a function that prepares a program for the calling test. */
export function useTrials() {
  const installation = useInstallation();
  const seccomp = useSeccomp();

  function debianVariables({ debian }: Program, context: TestContext) {
    if (debian === 'nginx') return environmentIn(installation.addNginx(context));
    if (debian && !existsSync(`/usr/bin/${debian}`)) missing(context, `${debian} is not installed; see .ci/run`);
    return {};
  }

  return async (context: TestContext, program: Program, setting: Setting = {}) => {
    const variables = debianVariables(program, context);
    const command = Array.isArray(program.command) ? program.command : await program.command();
    const folder = mkdtempSync(join(installation.programs, 'trial-'));
    const cwd = join(folder, 'work');
    const dropsRoot = IS_ROOT && setting.unprivileged;
    context.onTestFinished(() => processesIn(folder).forEach(kill));

    const env = {
      PATH: installation.searchPath(setting.newestNode),
      LANG: 'C.UTF-8',
      NO_COLOR: '1',
      // Inside, so that what is written there is compared too.
      HOME: join(cwd, 'home'),
      TMPDIR: join(cwd, 'tmp'),
      PROFCTL_RUNTIME_DIR: join(folder, 'agents'),
      ...variables,
      ...program.env,
    };
    const prefix = [
      ...(setting.filtered ? seccomp.systemService : []),
      ...(dropsRoot ? NOBODY : []),
      ...['env', '-i', ...Object.entries(env).map(([name, value]) => `${name}=${value}`)],
      ...withUmask('022'),
    ];

    function start(words: string[]) {
      const [first, ...rest] = [...prefix, ...words];
      return launch(first, rest, { cwd, input: '' });
    }

    async function run(...words: string[]) {
      const { status, signal, stdout, stderr } = await start(words).result;
      expect(signal ?? status, `${words.join(' ')}\n${stdout}${stderr}`).toBe(0);
      return stdout;
    }

    function resetFiles() {
      rmSync(cwd, { recursive: true, force: true });
      cpSync(join(import.meta.dirname, 'projects', program.project), cwd, {
        recursive: true,
        preserveTimestamps: true,
      });
      for (const name of ['home', 'tmp']) mkdirSync(join(cwd, name), { recursive: true });
      execFileSync('chmod', ['-R', 'a+rX', cwd]);
      execFileSync('chmod', ['755', folder]);
      if (dropsRoot) execFileSync('chown', ['-R', '65534:65534', folder]);
    }

    return {
      program,
      setting,
      profctl: ['node', installation.cli],
      /** Outside of what is compared. */
      recording: join(folder, 'sysprof.bin'),
      start,
      /** Who runs the program and profctl. */
      uid: dropsRoot ? 65534 : process.getuid?.(),
      /** Runs the program behind a launcher, until its last process has ended. `ignored` is cut from stderr and files. */
      async observe(launcher: string[] = [], use = program.use, ignored?: RegExp) {
        resetFiles();
        const session = { ...start([...launcher, ...command]), cwd, run };
        await program.ready?.(session);
        const answers = await use?.(session);
        await program.end?.(session);
        const result = await session.result;
        await expect.poll(() => processesIn(folder), PATIENCE).toEqual([]);
        return {
          behaviour: { ...behaviourOf(program, cwd, result, ignored), answers },
          ownLines: result.stderr.match(OWN_LINE) ?? [],
        };
      },
    };
  };
}

export type Trial = Awaited<ReturnType<ReturnType<typeof useTrials>>>;
