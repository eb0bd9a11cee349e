import { beforeAll, expect, test } from 'vitest';
import { useCompiler } from '../support/compile';
import { drive } from '../support/driver';

const compile = useCompiler();
let driver: string;
beforeAll(async () => {
  driver = await compile('vm-memory', [
    'test/native/vm_memory_driver.cpp',
    'native/luajit/signal/vm_memory.cpp',
    'native/core/signal/stack_memory.cpp',
  ]);
});

const lastRead = (commands: string[]) => drive(driver, [], commands).at(-1)?.trim();

test('pages that are checked in pairs read the same in any order', () => {
  expect(lastRead(['walk 1 2 3 4 5', 'walk 5 2 4 1 3'])).toBe('5 2 4 1 3');
});

test.each(['unmap', 'protect'])('after %s, a page that was read reads as 0, and its neighbours as before', (remove) => {
  const before = ['walk 1 2 3', `${remove} 2`];
  expect(lastRead([...before, 'walk 1 2 3'])).toBe('1 0 3');
  expect(lastRead([...before, 'walk 3 2 1'])).toBe('3 0 1');
  expect(lastRead([...before, 'walk 2 1 3'])).toBe('0 1 3');
});

test('a value across a border needs both pages', () => {
  expect(lastRead(['walk 1 2 3 4', 'unmap 3', 'border 2 3 4'])).toBe(`${2 * 256 + 1} 0 0`);
});
