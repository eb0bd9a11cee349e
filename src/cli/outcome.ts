// What `start` and `stop` say about a finished recording.
import { statSync } from 'node:fs';
import { relative } from 'node:path';
import type { RecordingStatus } from '../control/agent-client';
import type { Stopped } from '../control/stop-recording';
import { findOtherAgents } from '../control/targets';
import { readProfile } from '../formats/read-profile';
import { formatBytes } from '../model/bytes';
import type { Profile } from '../model/profile';
import { totalMemory } from '../reports/memory';
import { memoryHeadline } from '../reports/memory-text';
import { summarize, warningsOf } from '../reports/summary';
import { renderBrief } from '../reports/text';
import { readRun } from '../stream/file-run';
import { say, warn } from './messages';
import { printLines } from './output';

type RunFile = Pick<RecordingStatus, 'path' | 'run'>;

export function holdsRun({ path, run }: RunFile): boolean {
  try {
    // Opening a pipe would block.
    return statSync(path).isFile() && readRun(path) === run;
  } catch {
    return false;
  }
}

/** For a command that has ended, though a daemon that it started may not have. */
export async function describeLaunch({ path, run }: RunFile, shownPath: string): Promise<string[]> {
  const profile = await readProfile(path);
  const unended = profile.recordings.filter(({ ended }) => !ended).map(({ pid }) => pid);
  const { agents } = unended.length > 0 ? await findOtherAgents(unended).catch(() => ({ agents: [] })) : { agents: [] };
  const pids = agents.filter((it) => it.state === 'recording' && it.recording?.run === run).map(({ pid }) => pid);
  if (pids.length === 0) return describeProfile(profile, shownPath);
  const who = pids.length > 1 ? `processes ${pids.join(', ')} still record` : `process ${pids[0]} still records`;
  return [
    ...(profile.total() > 0 ? [`so far: ${renderBrief(summarize(profile))}`] : []),
    `the command has ended, but ${who} to ${shownPath}; next: profctl stop`,
  ];
}

function describeProfile(profile: Profile, shownPath: string): string[] {
  const word = shellWord(shownPath.startsWith('-') ? `./${shownPath}` : shownPath);
  warn(warningsOf(profile));
  const memory = profile.has('alloc');
  return [
    ...(profile.has('cpu') ? [renderBrief(summarize(profile))] : []),
    ...(memory ? [`memory: ${memoryHeadline(totalMemory(profile))}`] : []),
    `wrote ${shownPath}; next: profctl report ${word}, or profctl parse ${word} ${memory ? '--format memprof' : '> out.folded'}`,
  ];
}

/** Adds up what the agents of one run have counted. */
export function describeCounters(recordings: readonly RecordingStatus[]): string {
  const [{ mode, memory }] = recordings;
  return [mode && describeSamples(recordings), memory && describeAllocations(recordings)].filter(Boolean).join('; ');
}

function describeAllocations(recordings: readonly RecordingStatus[]): string {
  const total = (key: 'allocated' | 'dropped'): string =>
    formatBytes(recordings.reduce((sum, { memory }) => sum + (memory?.[key] ?? 0), 0));
  return `memory: ${total('allocated')} allocated (${total('dropped')} dropped)`;
}

function describeSamples(recordings: readonly RecordingStatus[]): string {
  const counters: Record<string, number> = {};
  let samples = 0;
  let dropped = 0;
  for (const recording of recordings) {
    for (const [state, count] of Object.entries(recording.counters)) counters[state] = (counters[state] ?? 0) + count;
    samples += recording.samples;
    dropped += recording.dropped;
  }
  const { mode, clock, interval } = recordings[0];
  return renderBrief({ samples, counters, dropped, mode, clock, interval, rate: null, complete: true });
}

/** `expected` is described even if none of its processes is left. */
export async function printStopped({ agents, errors }: Stopped, expected?: RunFile): Promise<void> {
  const recordings = agents.map(({ recording }) => recording);
  const files = new Map([...(expected ? [expected] : []), ...recordings].map((file) => [file.run, file]));
  const lines: string[] = [];
  for (const file of files.values()) {
    const counted = recordings.filter(({ run }) => run === file.run);
    // The file also has the processes that have ended.
    if (holdsRun(file)) {
      lines.push(...describeProfile(await readProfile(file.path), shorten(file.path)));
      continue;
    }
    if (counted.length > 0) lines.push(describeCounters(counted));
    if (file.path) warn([`${file.path} cannot be read back: it was moved, or is not a regular file that you can read`]);
  }
  await printLines(lines);
  for (const { message } of errors) say(message);
  if (errors.length > 0) process.exitCode = 1;
}

function shorten(path: string): string {
  const inside = relative('.', path);
  return inside.startsWith('..') ? path : inside;
}

function shellWord(text: string): string {
  return /^[\w./+:@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
