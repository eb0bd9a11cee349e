import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parseFolded, profctlOutput, ROOT, tempDir, totalOf } from '../support/cli';

const FOLDER = join(ROOT, 'test/formats/tarantool-samples');
const path = (name) => join(FOLDER, `${name}.bin.gz`);
const text = (name, ending = 'expected') => readFileSync(join(FOLDER, `${name}.${ending}.txt`), 'utf8');
const parse = (name, ...flags) => profctlOutput(['parse', path(name), ...flags]);
const lines = (report) => report.split('\n').sort();

/** Tarantool's parser leaves the order of ties open, so each run of rows with one sort value is sorted. */
function settleTies(report) {
  const runs = [];
  for (const [row] of report.matchAll(/.*\n(\tOverrides:\n(\t\t.*\n)+\n)?/g)) {
    const value = /: (\d+ events)| (holds [^:]+):/.exec(row)?.slice(1).join();
    if (value && runs.at(-1)?.value === value) runs.at(-1).rows.push(row);
    else runs.push({ value, rows: [row] });
  }
  return runs.flatMap(({ rows }) => rows.sort()).join('');
}

describe.each([
  ['mem_v1_inventory', 'expected'],
  ['mem_v2_traces', 'expected'],
  ['mem_v3_jit_reuse', 'expected'],
  ['mem_v3_leaks', 'expected'],
  ['mem_v3_leaks', 'leak-only', '--leak-only'],
  ['mem_v3_leaks', 'human', '--human-readable'],
])('%s, %s', (name, ending, ...flags) => {
  test("--compat prints Tarantool's report", async () => {
    expect(settleTies(await parse(name, '--compat', ...flags))).toBe(settleTies(text(name, ending)));
  });
});

test.each(['mem_v1_inventory', 'mem_v2_traces', 'mem_v3_jit_reuse', 'mem_v3_leaks'])(
  '%s keeps every event and byte in every view',
  async (name) => {
    const sum = (report, pattern) => [...report.matchAll(pattern)].reduce((total, [, it]) => total + Number(it), 0);
    const report = await parse(name);
    for (const pattern of [/(\d+) events/g, /\t\+(\d+)/g, /\t-(\d+)/g]) {
      expect(sum(report, pattern)).toBe(sum(text(name), pattern));
    }
    const [allocated, live] = [sum(report, /\t\+(\d+)/g), sum(report, /holds (\d+)/g)];
    expect(totalOf(parseFolded(await parse(name, '--metric', 'alloc')))).toBe(allocated);
    expect(totalOf(parseFolded(await parse(name, '--metric', 'live')))).toBe(live);
    const { memory } = JSON.parse(await profctlOutput(['report', path(name), '--json']));
    expect(memory).toMatchObject({ allocated, live, estimated: false });
  },
);

describe.each(['sys_v1_basic', 'sys_v2_early', 'sys_v2_leaf', 'sys_v2_jit_ffi', 'sys_v2_sandwich'])('%s', (name) => {
  test("--compat prints Tarantool's stacks", async () => {
    expect(lines(await parse(name, '--compat'))).toEqual(lines(text(name)));
  });

  test('every sample has a stack', async () => {
    const counts = text(name).match(/\d+$/gm);
    const folded = await parse(name);
    expect(totalOf(parseFolded(folded))).toBe(counts.reduce((sum, count) => sum + Number(count), 0));
    expect(folded).not.toContain('[no stack]');
  });
});

test('--compat --split follows the last parser that had it', async () => {
  const split = (name) => parse(name, '--compat', '--split', 'state');
  expect(lines(await split('sys_v1_basic'))).toEqual(lines(text('sys_v1_basic', 'split')));
  const sums = (report) => {
    const counts = {};
    for (const [, stack, count] of report.matchAll(/^(?:VMST_\w+;)?(.*) (\d+)$/gm)) {
      counts[stack] = (counts[stack] ?? 0) + Number(count);
    }
    return counts;
  };
  expect(sums(await split('sys_v2_sandwich'))).toEqual(sums(text('sys_v2_sandwich', 'style-Q')));
});

test('Lua frames stand once, between the C functions that they came from and called', async () => {
  const folded = (await parse('sys_v2_sandwich')).replace(/\(anonymous\) \(sys_v2_sandwich.lua(:\d+)\)/g, '$1');
  const main = 'docall;lua_pcall;(main chunk) (sys_v2_sandwich.lua);lj_BC_FUNCC';
  const burn = 'lj_BC_FUNCC;l_burn;bridge_outer;bridge_mix';
  expect(folded).toContain(`${main};l_call;:9;lj_BC_FUNCC;l_pcall;lua_pcall;:8;${burn} 15\n`);
  expect(folded).toContain(`${main};l_cpcall;lua_cpcall;lj_BC_FUNCC;cp_body;:8;${burn} 14\n`);
  expect(folded).toContain('docall;lua_pcall;lj_ff_coroutine_wrap_aux;:11;:7;math.sin;lj_ff_math_sin;');
});

test('leaf mode shows Lua stacks, and traces have names', async () => {
  const folded = await parse('sys_v2_leaf');
  expect(folded).toContain('(main chunk) (sys_v2_leaf.lua);(anonymous) (sys_v2_leaf.lua:12);string.gsub 27\n');
  expect(folded).toContain('TRACE [2] (sys_v2_leaf.lua:2) 34\n');
});

test('a reused trace number or prototype address starts a new row', async () => {
  const summary = await parse('mem_v3_jit_reuse', '--leak-only');
  expect(summary).toContain('TRACE [1] started at @mem_v3_jit_reuse.lua:9 holds 19522B');
  expect(summary).toContain('TRACE [1] started at @mem_v3_jit_reuse.lua:5 holds 704B');
  // The workload keeps the results of its last two chunks.
  expect(summary.match(/^=gen\d/gm)).toEqual(['=gen5', '=gen6']);
});

test.each([
  ['sys_v2_leaf', 'svg', 'string.gsub'],
  ['sys_v2_leaf', 'html', 'string.gsub'],
  ['mem_v3_leaks', 'svg', 'mem_v3_leaks.lua'],
  ['mem_v3_leaks', 'html', 'mem_v3_leaks.lua'],
])('%s is drawn as %s', async (name, extension, frame) => {
  const output = join(tempDir(), `graph.${extension}`);
  await parse(name, '-o', output);
  expect(readFileSync(output, 'utf8').includes(frame)).toBe(true);
});
