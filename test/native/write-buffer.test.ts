import { constants } from 'node:os';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { SANITIZED, useCompiler } from '../support/compile';
import { drive } from '../support/driver';

const { EIO, ENOSPC } = constants.errno;
const RUNNING = 'stopped=0 failed=0 errno=0';
const STOPPED = 'stopped=1 failed=0 errno=0';
const failedWith = (errno: number) => `stopped=1 failed=1 errno=${errno}`;
const LATER_WRITES = ['put later', 'put larger-than-the-buffer', 'flush', 'state'];

const compile = useCompiler();
let driver: string;
beforeAll(async () => {
  const sources = ['test/native/write_buffer_driver.cpp', 'native/core/write_buffer.cpp'];
  driver = await compile('write-buffer', [...SANITIZED, ...sources]);
});

test.each([
  {
    name: 'holds pieces until a flush, and never writes nothing',
    replies: [],
    commands: ['flush', 'put abc', 'put ', 'put defgh', 'state', 'flush', 'flush'],
    output: [RUNNING, 'wrote abcdefgh'],
  },
  {
    name: 'does not split a piece between writes',
    replies: [],
    commands: ['put abcde', 'put fghi', 'flush'],
    output: ['wrote abcde', 'wrote fghi'],
  },
  {
    name: 'passes data larger than itself through, in order',
    replies: [],
    commands: ['put ab', 'put 123456789', 'put cd', 'flush'],
    output: ['wrote ab', 'wrote 123456789', 'wrote cd'],
  },
  {
    name: 'carries on after short writes',
    replies: ['take:1', 'take:3'],
    commands: ['put abcdef', 'flush', 'state'],
    output: ['wrote a', 'wrote bcd', 'wrote ef', RUNNING],
  },
  {
    name: 'keeps the first errno and writes no more',
    replies: ['take:2', `fail:${ENOSPC}`, `fail:${EIO}`],
    commands: ['put abcdef', 'flush', ...LATER_WRITES],
    output: ['wrote ab', failedWith(ENOSPC)],
  },
  {
    name: 'drops the piece whose flush failed',
    replies: [`fail:${ENOSPC}`],
    commands: ['put abcdef', ...LATER_WRITES],
    output: [failedWith(ENOSPC)],
  },
  {
    name: 'reports a failure without an errno as EIO',
    replies: ['take:0'],
    commands: ['put abc', 'flush', ...LATER_WRITES],
    output: ['wrote ', failedWith(EIO)],
  },
  {
    name: 'fails when the writer claims more than it was given',
    replies: ['overrun'],
    commands: ['put abc', 'flush', ...LATER_WRITES],
    output: [failedWith(EIO)],
  },
  {
    name: 'ignores everything after a stop, which is no error',
    replies: ['stop'],
    commands: ['put abc', 'flush', ...LATER_WRITES],
    output: ['wrote abc', STOPPED],
  },
])('a buffer of 8 bytes $name', ({ replies, commands, output }) => {
  expect(drive(driver, [8, ...replies], commands)).toEqual(output);
});

test('every byte arrives once and in order, whatever the capacity and the short writes', () => {
  const pieces = fc.array(fc.stringMatching(/^[a-z]{0,40}$/, { size: 'medium' }), { maxLength: 30, size: 'max' });
  const replies = fc.array(
    fc.integer({ min: 1, max: 20 }).map((count) => `take:${count}`),
    { maxLength: 60, size: 'max' },
  );
  const property = fc.property(fc.integer({ min: 0, max: 32 }), pieces, replies, (capacity, texts, script) => {
    const writes = drive(driver, [capacity, ...script], [...texts.map((text) => `put ${text}`), 'flush']);
    expect(writes.map((line) => line.replace('wrote ', '')).join('')).toBe(texts.join(''));
  });
  fc.assert(property, { numRuns: 60 });
});
