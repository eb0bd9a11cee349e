// FUZZ_RUNS=5000000 makes a long run of it.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { run, tempDir } from '../support/cli';
import { useCompiler } from '../support/compile';

const RUNS = Number(process.env.FUZZ_RUNS ?? 30_000);
const PARSERS = [
  'elf_file',
  'symbol_table',
  'demangle',
  'descriptor',
  'message',
  'options',
  'signal/eh_frame',
  'signal/unwind_rule',
];

const [compileWithClang, compile] = [useCompiler('clang++'), useCompiler()];
let fuzzer: string;
let library: string;
beforeAll(async () => {
  const sources = ['test/native/parsers_fuzzer.cpp', ...PARSERS.map((name) => `native/core/${name}.cpp`)];
  [fuzzer, library] = await Promise.all([
    compileWithClang('fuzzer', ['-O1', '-fsanitize=fuzzer,address,undefined', '-fno-sanitize-recover=all', ...sources]),
    compile('seed.so', [
      '-shared',
      '-fPIC',
      '-Wl,--build-id',
      'native/core/signal/eh_frame.cpp',
      'native/core/signal/unwind_rule.cpp',
    ]),
  ]);
});

const SEEDS = {
  elf: async () => readFileSync(library),
  eh_frame: async () => {
    const sections = join(tempDir(), 'sections');
    await run('objcopy', ['-O', 'binary', '-j', '.eh_frame_hdr', '-j', '.eh_frame', library, sections]);
    return readFileSync(sections);
  },
  message: async () =>
    'verb=start&mode=C&interval=0.5&clock=perf&path=%2Fa+b&run=ff&until=9&memory=1&memoryInterval=4096',
};

test.each(Object.entries(SEEDS))('the %s parser survives fuzzing', { timeout: 60_000 + RUNS }, async (parser, seed) => {
  const cwd = tempDir();
  mkdirSync(join(cwd, 'corpus'));
  writeFileSync(join(cwd, 'corpus/seed'), await seed());
  const { status, stderr } = await run(fuzzer, ['corpus', '-seed=1', `-runs=${RUNS}`, '-timeout=20'], {
    cwd,
    env: { FUZZ_PARSER: parser },
  });
  expect(status, stderr.slice(-4000)).toBe(0);
  // A seed that the parser turns away at once would test nothing.
  expect(Number(/DONE +cov: (\d+)/.exec(stderr)?.[1])).toBeGreaterThan(150);
});
