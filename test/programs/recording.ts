import { statSync } from 'node:fs';
import { expect } from 'vitest';
import { parseFolded, profctlOutput } from '../support/cli';
import { holding } from '../support/record';
import type { Trial } from './trial';

/** Every option of `start` that makes the agent do more. A new feature adds its own here. */
export const EVERYTHING = ['--interval', '1', '--memory'];

const SUMMARY = /^profctl: (\d+ samples|memory: |wrote )/;
const TIMER_CLOCK = /under a seccomp filter, so the timer clock is used/;
const STILL_RECORDS = /^profctl: (so far: |the command has ended, but)/;
const NO_END = /no clean end for process/;

function expectedWarnings({ program, setting }: Trial): RegExp[] {
  return [
    /^(profctl: warning: )?live bytes in LuaJIT include garbage/,
    ...(program.warnings ?? []),
    ...(setting.filtered ? [TIMER_CLOCK] : []),
    ...(program.killsChildren ? [NO_END, /there was no final garbage collection/] : []),
  ];
}

const without = (patterns: RegExp[], lines: string[]) =>
  lines.filter((line) => !patterns.some((pattern) => pattern.test(line)));

/** Of what the launcher printed. It may end while a daemon still records. */
export const unexpectedLines = (lines: string[], trial: Trial) =>
  without([SUMMARY, ...expectedWarnings(trial), ...(trial.program.daemon ? [NO_END, STILL_RECORDS] : [])], lines);

/** Resolves with the stacks, each below a frame for its process. */
export async function expectGoodRecording(trial: Trial, mode = 0o644) {
  const { program, setting, recording, uid } = trial;
  const file = statSync(recording);
  expect
    .soft([file.uid, (file.mode & 0o777).toString(8)], "the file's owner and mode")
    .toEqual([uid, mode.toString(8)]);

  const report = JSON.parse(await profctlOutput(['report', recording, '--json']));
  expect.soft(without(expectedWarnings(trial), report.warnings), 'warnings in the report').toEqual([]);
  expect.soft(report.dropped, 'dropped samples').toBe(0);
  expect.soft(report.memory, 'the memory report').toBeTruthy();
  if (!program.killsChildren) expect.soft(report.complete, 'a clean end in every process').toBe(true);
  if (setting.filtered) {
    expect.soft(report.clock).toBe('timer');
    expect.soft(report.warnings).toContainEqual(expect.stringMatching(TIMER_CLOCK));
  }

  const stacks = parseFolded(await profctlOutput(['parse', recording, '--split', 'process']));
  const absent = program.frames.filter((frame) => holding(stacks, frame).length === 0);
  expect.soft(absent, 'frames that the profile lacks').toEqual([]);
  expect.soft(holding(stacks, /^\[lost\]$/)).toEqual([]);
  return stacks;
}
