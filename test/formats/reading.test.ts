import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { CLI, launchProfctl, profctl, profctlOutput, run } from '../support/cli';
import { TestProducer } from '../support/stream';
import { CPUPROFILE, HEAPPROFILE, MAIN_NAME, OLD_CPUPROFILE, pprof, save, WORK_NAME } from './foreign-support';

const CLEAN = 'main 2\nmain;函数 (/my app.js:3) 5\n';
const V8_STACKS = `${MAIN_NAME} 2\n${MAIN_NAME};${WORK_NAME} 2\n`;
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const json = (value: object) => save(JSON.stringify(value));
const parse = (...args: string[]) => profctlOutput(['parse', ...args]);
const TYPES = { 'cpu/nanoseconds': 6e6, 'samples/count': 3, 'alloc-space/bytes': 64 };

test.each([
  ['a byte-order mark', `\ufeff${CLEAN}`],
  ['UTF-16 and CRLF', utf16(`\ufeff${CLEAN.replaceAll('\n', '\r\n')}`)],
  ['big-endian UTF-16 without a mark', utf16(CLEAN).swap16()],
  ['CR alone', CLEAN.replaceAll('\n', '\r')],
  ['tabs and no last newline', CLEAN.replace(/ (\d)\n/g, '\t$1 \n').trim()],
  ['gzip', gzipSync(CLEAN)],
])('folded text with %s reads as if clean, from a file or stdin', async (_, input) => {
  const clean = { status: 0, stdout: CLEAN, stderr: '' };
  expect(await profctl(['parse', save(input)])).toMatchObject(clean);
  expect(await profctl(['parse', '-'], { input })).toMatchObject(clean);
});

test('junk is counted, and fractions add up', async () => {
  const { stdout, stderr } = await profctl(['parse', save('# run 7\na;b 0.1\n\nnonsense\na;b .2\nworker 1 1e1\n')]);
  expect(stdout).toBe('a;b 0.3\nworker_1 10\n');
  expect(stderr).toContain('skipped 3 lines');
});

test('lines and characters may lie across the pieces of a large file', async () => {
  const file = save(utf16(`\ufeff${'main;函数😀 1\r\n'.repeat(200_000)}`));
  expect(await profctl(['parse', file])).toMatchObject({ stdout: 'main;函数😀 200000\n', stderr: '' });
});

test('a leaf without a name keeps its own count', async () => {
  expect(await parse(save('a; 1\na;  3\n'))).toBe('a 1\na;[blank] 3\n');
});

test('a diff gives its second column, or the one named', async () => {
  const file = save('a;b 1 2\nc 3 0\n');
  expect(await parse(file)).toBe('a;b 2\n');
  expect(await parse(file, '--metric', 'before')).toBe('a;b 1\nc 3\n');
});

test('a cut gzip file is read as far as it goes', async () => {
  const packed = gzipSync('a;b 1\n'.repeat(100_000));
  const { stdout, stderr } = await profctl(['parse', save(packed.subarray(0, -4))]);
  expect([stdout, stderr]).toEqual(['a;b 100000\n', expect.stringContaining('cut short')]);
});

test.each([
  ['nodes', CPUPROFILE],
  ['a head', OLD_CPUPROFILE],
  ['hit counts alone', { ...CPUPROFILE, samples: undefined, timeDeltas: undefined }],
])('a .cpuprofile with %s', async (_, content) => {
  const file = save(utf16(`\ufeff${JSON.stringify(content, null, 2)}`));
  expect(await parse(file)).toBe(V8_STACKS);
  expect(JSON.parse(await profctlOutput(['report', file, '--json']))).toMatchObject({ samples: 4, interval: 2 });
});

test('a .cpuprofile keeps its running lines, and negative deltas are put in order', async () => {
  expect(await parse(json(CPUPROFILE), '--lines')).toContain('(b.js:7) 2');
  const { profiles } = JSON.parse(await parse(json(CPUPROFILE), '--format', 'speedscope'));
  expect(profiles[0].samples).toEqual([[0], [0, 1], [0, 1], [0]]);
});

test('a .heapprofile gives bytes by stack and by site', async () => {
  expect(await parse(json(HEAPPROFILE), '--metric', 'live')).toBe(`${MAIN_NAME} 100\n${MAIN_NAME};${WORK_NAME} 4096\n`);
  expect(await parse(json(HEAPPROFILE))).toContain(`${WORK_NAME} holds 4096B`);
});

test.each([
  ['a count of samples', '', [], 3],
  ['its default', 'alloc-space', [], 64],
  ['the type that is named', 'alloc-space', ['--metric', 'cpu'], 6e6],
  ['bytes by the metric', '', ['--metric', 'alloc'], 64],
])('a pprof gives %s', async (_, standard, flags, value) => {
  expect(await parse(save(pprof(TYPES, standard)), ...flags)).toBe(`outer;inner ${value}\n`);
});

test('a pprof that asks to hide frames shows them, and says so', async () => {
  expect(await profctl(['parse', save(pprof(TYPES, '', 'inner'))])).toMatchObject({
    stdout: 'outer;inner 3\n',
    stderr: expect.stringContaining('drop_frames'),
  });
});

test('files of different formats merge', async () => {
  const { stdout, stderr } = await profctl([
    'parse',
    save(`${MAIN_NAME} 10\n`),
    json(CPUPROFILE),
    json(OLD_CPUPROFILE),
  ]);
  expect(stdout).toBe(`${MAIN_NAME} 14\n${MAIN_NAME};${WORK_NAME} 4\n`);
  expect(stderr).toContain('taken as 2 ms');
});

test.each([
  ['is empty; profctl reads', () => [save('\ufeff\r\n')]],
  ['JSON of another kind; profctl reads .*pprof', () => [json({ name: 'x' })]],
  ['a perf.data file', () => [save('PERFILE2\0\0\0\0')]],
  ['line 2 .* 1,5', () => [save('a;b 1\na;c 1,5\n')]],
  ['damaged .cpuprofile .cut short', () => [save(JSON.stringify(CPUPROFILE).slice(0, -9))]],
  ['damaged .cpuprofile .a time delta is null', () => [json({ ...CPUPROFILE, timeDeltas: [null] })]],
  ['damaged pprof file .it is cut short', () => [save(pprof(TYPES).subarray(0, -3))]],
  ['damaged gzip file', () => [save(Buffer.concat([gzipSync(CLEAN).subarray(0, -8), Buffer.alloc(8)]))]],
  [
    'holds more than 256',
    () => [
      save(
        Buffer.concat([
          gzipSync(Buffer.of(10, 2, 8, 1, 50, 255, 255, 255, 255, 1)),
          ...Array(257).fill(gzipSync(Buffer.alloc(2 ** 20))),
        ]),
      ),
    ],
  ],
  ['has cpu, samples, alloc-space', () => [save(pprof(TYPES)), '--metric', 'locks']],
  ['different units: .* samples, and .* bytes', () => [json(CPUPROFILE), json(HEAPPROFILE)]],
  [
    'different units: .* samples, and .* locks',
    () => [new TestProducer().sample(['a'], 1).save(), save(pprof({ 'locks/count': 1 }))],
  ],
  ['only once', () => ['-', '-']],
])('one line says: %s', async (cause, args) => {
  const { status, stdout, stderr } = await profctl(['parse', ...args()]);
  expect([status === 0, stdout, stderr]).toEqual([
    false,
    '',
    expect.stringMatching(new RegExp(`^profctl: .*${cause}.*\n$`)),
  ]);
});

test('a closed pipe ends quietly', async () => {
  const file = save(Array.from({ length: 50_000 }, (_, at) => `main;f${at} 1\n`).join(''));
  const piped = await run('bash', [
    '-o',
    'pipefail',
    '-c',
    '"$@" | head -1',
    '-',
    process.execPath,
    CLI,
    'parse',
    file,
  ]);
  expect(piped).toMatchObject({ status: 0, stdout: 'main;f0 1\n', stderr: '' });
});

test('a slow read shows its progress on a terminal, and erases it', async () => {
  const feed = 'for i in 1 2 3 4 5 6; do yes "a;b 1" | head -50000; sleep 0.3; done';
  const env = { TERM: 'xterm', NODE: process.execPath, CLI };
  const { stdout } = await run('script', ['-qec', `(${feed}) | "$NODE" "$CLI" parse -`, '/dev/null'], { env });
  expect(stdout).toContain('reading stdin');
  expect(stdout.split('\r\x1b[K').at(-1)).toBe('a;b 300000\r\n');
});

test('serve shows files without times, and time beside memory', async () => {
  const { child, printed, result } = launchProfctl(['serve', json(CPUPROFILE), json(HEAPPROFILE), '--port', '0']);
  try {
    const { origin, search } = new URL((await printed('\n')).trim());
    const get = async (path: string, query = '') => (await fetch(`${origin}/api/${path}${search}${query}`)).text();
    expect(await get('export/folded')).toBe(V8_STACKS);
    expect(await get('export/folded', '&metric=live')).toContain(' 4096\n');
    expect(JSON.parse(await get('export/speedscope')).profiles[0].endValue).toBe(8);
  } finally {
    child.kill();
    await result;
  }
});

test.each([
  ['cpu', '6000000 nanoseconds (6 ms, 0 dropped)'],
  ['locks', '12 locks (0 dropped)'],
])("a report of a pprof's %s names what it counts", async (metric, headline) => {
  const file = save(pprof({ ...TYPES, 'locks/count': 12 }));
  expect((await profctlOutput(['report', file, '--metric', metric])).split('\n')[0]).toBe(headline);
});

test('two-column text keeps a number that ends a name apart from the counts', async () => {
  const [input, output] = [save('main;step 12 3\nmain 1\n'), save('')];
  await profctlOutput(['diff', input, input, '-o', output]);
  expect(readFileSync(output, 'utf8')).toBe('main 1 1\nmain;step_12 3 3\n');
});
