import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run } from '../support/cli';
import { useCompiler } from '../support/compile';

const compile = useCompiler();

test('the wait for running handlers ends although new ones keep coming', async () => {
  const handler = readdirSync(join(ROOT, 'native/core/signal')).filter((name) => name.endsWith('.cpp'));
  const sources = ['native/core/signal_gate.cpp', ...handler.map((name) => `native/core/signal/${name}`)];
  const driver = await compile('gate', ['-O0', '-pthread', 'test/native/gate_driver.cpp', ...sources]);
  expect(await run('timeout', ['60', driver])).toMatchObject({ status: 0, stdout: 'waited\n'.repeat(3) });
});
