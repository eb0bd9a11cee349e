import { expect } from 'vitest';
import { parseFolded, profctlOutput, totalOf, workload } from '../support/cli';
import { holding, js } from '../support/record';

export const KEPT = 80e6;
export const WASTED = 800e6;
export const BUFFERS = 64 * 2 ** 20;

/** At the default interval, chance alone would put a site of 64 MiB outside 20% in one run of fifty. */
export const FINE = ['--memory-interval', '64k'];

/** Source text that brings the functions of keep-and-waste.js into scope. */
export const SITES = `const { keepAndWaste, keepArrays, keepBuffers, makeGarbage } = require(${JSON.stringify(workload('keep-and-waste.js'))});`;

/** A program that runs each line of its stdin, and then prints "done LINE;". */
export const OBEYS = `${SITES}
  require('readline').createInterface(process.stdin).on('line', (line) => { eval(line); console.log('done ' + line + ';'); });
  console.log('ready ' + process.pid + ';');`;

export const stacksOf = async (path: string, metric: string, ...flags: string[]) =>
  parseFolded(await profctlOutput(['parse', path, '--format', 'folded', '--metric', metric, ...flags]));

export const reportOf = async (path: string) => JSON.parse(await profctlOutput(['report', path, '--json']));

/** The bytes allocated in a function and in what it calls, and those that are still live. */
export async function bytesIn(path: string) {
  const [allocated, live] = await Promise.all([stacksOf(path, 'alloc'), stacksOf(path, 'live')]);
  return {
    allocated: (name: string) => totalOf(holding(allocated, js(name))),
    live: (name: string) => totalOf(holding(live, js(name))),
  };
}

export function expectAbout(bytes: number, truth: number, tolerance = 0.2) {
  expect(Math.abs(bytes / truth - 1), `${bytes} bytes, where the truth is ${truth}`).toBeLessThan(tolerance);
}

/** Checks a recording of one call of keepAndWaste. */
export async function expectKnownSizes(path: string) {
  const { allocated, live } = await bytesIn(path);
  expectAbout(allocated('keepArrays'), KEPT);
  expectAbout(live('keepArrays'), KEPT);
  expectAbout(allocated('makeGarbage'), WASTED);
  expect(live('makeGarbage')).toBeLessThan(WASTED / 500);
  expectAbout(allocated('keepBuffers'), BUFFERS);
  expectAbout(live('keepBuffers'), BUFFERS);
}
