import { randomBytes } from 'node:crypto';
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { agentEnvironment, type StartRequest } from '../control/agent-environment';
import { exitLike, runInForeground } from '../control/foreground';
import { checkWritable } from '../control/writable';
import { readProfile } from '../formats/read-profile';
import { ProfctlError, reasonOf } from '../model/errors';
import { INVALID_OPTION, parseSamplingOptions, type SamplingOptions } from '../model/options';
import { summarize, warningsOf } from '../reports/summary';
import { renderBrief } from '../reports/text';
import { readRun } from '../stream/file-run';
import { ensureAddon } from '../toolchain/addon';
import { say, warn } from './messages';

export async function start(command: string[], flags: Partial<Record<keyof SamplingOptions, string>>): Promise<never> {
  const options = parseSamplingOptions(flags);
  if (!command[0]) {
    throw new ProfctlError(
      INVALID_OPTION,
      'no command to profile; give one after --, as in "profctl start -- node app.js"',
    );
  }
  const request = { ...options, path: resolve(options.path), run: randomBytes(8).toString('hex') };
  checkWritable(request.path);
  await ensureAddon();

  const outcome = await runInForeground(command, agentEnvironment(request, process.env));
  try {
    await describeRecording(request, options.path, command[0]);
  } catch (error) {
    say(reasonOf(error));
    // The command's own failure says more than ours.
    if (outcome.status === 0) outcome.status = 1;
  }
  exitLike(outcome);
}

async function describeRecording({ path, run }: StartRequest, shownPath: string, program: string): Promise<void> {
  const file = statSync(path, { throwIfNoEntry: false });
  if (file && !file.isFile()) {
    say(`recorded to ${shownPath}, which is not a regular file and cannot be read back for a summary`);
    return;
  }
  if (!file || readRun(path) !== run) {
    throw new ProfctlError(
      'ERR_PROFCTL_NO_AGENT',
      `nothing was recorded: "${program}" never loaded the agent; the command must be Node.js, or start it with NODE_OPTIONS intact`,
    );
  }
  const profile = await readProfile(path);
  const word = shellWord(shownPath.startsWith('-') ? `./${shownPath}` : shownPath);
  warn(warningsOf(profile));
  say(renderBrief(summarize(profile)));
  say(`wrote ${shownPath}; next: profctl report ${word}, or profctl parse ${word} > out.folded`);
}

function shellWord(text: string): string {
  return /^[\w./+:@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
