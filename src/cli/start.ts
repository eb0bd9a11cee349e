import { randomBytes } from 'node:crypto';
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { exemptions } from '../agent/permission/exemption';
import { attempt } from '../control/attach/target';
import { engineVariables } from '../control/engine';
import { exitLike } from '../control/foreground';
import { type Contact, LauncherSocket } from '../control/launcher-socket';
import { checkWritable } from '../control/recording-file';
import type { StartOptions } from '../control/start-recording';
import { ProfctlError, reasonOf } from '../model/errors';
import { INVALID_OPTION, parseMemoryOptions, parseSamplingOptions, type SamplingOptions } from '../model/options';
import { parseDuration, parsePid, requireCommand } from './flags';
import { type IdentityFlags, identityVariables } from './identity';
import { prepareLaunch, runCommand } from './launch';
import { say, warnOf } from './messages';

// A command that is launched waits for none of these.
const load = {
  starting: (): typeof import('../control/start-recording') => require('../control/start-recording'),
  stopping: (): typeof import('../control/stop-recording') => require('../control/stop-recording'),
  targets: (): typeof import('../control/targets') => require('../control/targets'),
  outcome: (): typeof import('./outcome') => require('./outcome'),
  output: (): typeof import('./output') => require('./output'),
};

type StartFlags = Partial<Record<keyof SamplingOptions | 'pid' | 'duration' | 'memoryInterval' | 'engine', string>> &
  IdentityFlags & {
    memory?: boolean;
    /** False with --no-inline. */
    inline?: boolean;
  };

/** After `--`, an empty command is a mistake, such as an unset variable, and must not start some other process. */
export async function start(command: string[], flags: StartFlags, sawDashes: boolean): Promise<void> {
  const sampling = parseSamplingOptions(flags);
  const memory = parseMemoryOptions(flags);
  const duration = flags.duration === undefined ? undefined : parseDuration(flags.duration);
  const pid = flags.pid === undefined ? undefined : parsePid(flags.pid);
  const launches = command.length > 0 || sawDashes;
  if (launches && pid) throw new ProfctlError(INVALID_OPTION, 'give either --pid or a command, not both');
  if (launches) requireCommand(command, 'start');
  if (!launches && flags.inline === false) {
    const remedy = 'launch it with "profctl start --no-inline -- COMMAND"';
    throw new ProfctlError(INVALID_OPTION, `--no-inline cannot change a program that is already running; ${remedy}`);
  }
  if (!launches && (flags.service !== undefined || flags.label)) {
    const remedy = 'give them to "profctl run", or launch it with PROFCTL_SERVICE and PROFCTL_LABELS set';
    throw new ProfctlError(
      INVALID_OPTION,
      `--service and --label cannot change a program that is already running; ${remedy}`,
    );
  }
  if (!launches && flags.engine !== undefined) {
    const remedy = 'give it to "profctl run", or launch it with PROFCTL_ENGINE set';
    throw new ProfctlError(INVALID_OPTION, `--engine cannot change a program that is already running; ${remedy}`);
  }
  const environment = {
    ...process.env,
    ...identityVariables(flags),
    ...engineVariables(flags.engine),
    ...(flags.inline === false && { PROFCTL_NO_INLINE: '1' }),
  };

  const options = {
    ...sampling,
    ...memory,
    duration,
    path: resolve(sampling.path),
    run: randomBytes(8).toString('hex'),
  };
  checkWritable(options.path);
  if (launches) await recordCommand(command, environment, options, sampling.path);
  else await recordRunning(pid, options, sampling.path);
}

async function recordRunning(pid: number | undefined, options: StartOptions, shownPath: string): Promise<void> {
  const { onlyTarget, targetOf } = load.targets();
  const target = await (pid === undefined ? onlyTarget(warnOf) : targetOf(pid));
  const agents = await load.starting().startRecording(target, options, warnOf);
  const pids = agents.map((agent) => agent.pid);
  const what = options.memory ? 'CPU time and memory of ' : '';
  const recording = `recording ${what}${pids.length > 1 ? 'processes' : 'process'} ${pids.join(', ')} to ${shownPath}`;
  if (options.duration === undefined) {
    await load.output().printLines([`${recording}; next: profctl stop${pid === undefined ? '' : ` --pid ${pid}`}`]);
    return;
  }
  const interrupt = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interrupt.abort());
  say(`${recording} for ${options.duration / 1000} s; Ctrl-C stops sooner`);
  const stopped = await load.stopping().finishRecording(agents, interrupt.signal, warnOf);
  await load.outcome().printStopped(stopped, options);
}

async function recordCommand(
  command: string[],
  environment: NodeJS.ProcessEnv,
  options: StartOptions,
  shownPath: string,
): Promise<never> {
  const environmentFor = await prepareLaunch(command, environment);
  const launcher = new LauncherSocket(options.path);
  const { duration, ...settings } = options;
  const request = { ...settings, ...launcher.address, descendants: true, until: duration && Date.now() + duration };
  const launchedAt = Date.now();
  const outcome = await runCommand(command, environmentFor(request));
  const contact = await launcher.close();
  const file = attempt(() => statSync(options.path));
  const { describeLaunch, holdsRun } = load.outcome();
  if (holdsRun(options)) {
    for (const line of await describeLaunch(options, shownPath).catch((error) => [reasonOf(error)])) say(line);
  } else if (file?.isFile() === false && contact !== 'loaded') {
    say(`recorded to ${shownPath}, which is not a regular file and cannot be read back for a summary`);
  } else if (exemptions === 0 && outcome.signal !== 'SIGSYS') {
    const isUnchanged = file !== undefined && (file.size === 0 || file.mtimeMs < launchedAt);
    say(whyNoRecording(contact, isUnchanged, shownPath, command[0]));
    // Only a command with no agent at all was a mistake to profile, and its own failure says more than that.
    if (outcome.status === 0 && contact === 'none') outcome.status = 1;
  }
  exitLike(outcome);
}

function whyNoRecording(contact: Contact, isUnchanged: boolean, shownPath: string, program: string): string {
  if (contact === 'opened' && !isUnchanged) {
    return `the recording is lost: ${shownPath} was deleted, moved or replaced while the command ran; choose another --path`;
  }
  if (contact === 'signalled' && !isUnchanged) {
    return `there is no recording in ${shownPath}: unless a reason is given above, it was deleted or replaced while the command ran`;
  }
  const cause = `nothing was recorded: no agent started recording in "${program}"`;
  if (contact !== 'none') return `${cause}, for the reason given above`;
  return `${cause}; unless a reason is given above, check that the command is Node.js or LuaJIT, or starts one with NODE_OPTIONS and LUA_INIT intact; luajit -E ignores LUA_INIT, and a program that embeds LuaJIT may need the LD_PRELOAD or require that "profctl doctor" prints`;
}
