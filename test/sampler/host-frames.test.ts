import { expect, test } from 'vitest';
import { shareOf, totalOf, workload } from '../support/cli';
import { useCompiler } from '../support/compile';
import { adjacent, holding, inOrder, js, reachesRoot, record } from '../support/record';

const compile = useCompiler();

test('JavaScript, V8, JavaScript again and OpenSSL come out in call order', async () => {
  const recording = await record([workload('native-sandwich.js')]);
  const stacks = holding(await recording.mainStacks(), js('repeatFor'));
  const trueOrder = inOrder(
    /^node::Start$/,
    js('serialize'),
    /^v8::internal::.*JsonStringif/,
    js('toJSON'),
    js('pbkdf2Sync'),
    /^node::crypto::/,
    /PBKDF2|pbkdf2/,
    /SHA512|sha512|HMAC|EVP_/,
  );
  expect(shareOf(stacks, trueOrder)).toBeGreaterThan(0.85);
  expect(shareOf(stacks, reachesRoot)).toBeGreaterThan(0.98);
});

test('an addon loaded later and built without frame pointers has whole stacks', async () => {
  const flags = ['-shared', '-fPIC', '-fomit-frame-pointer'];
  const addon = await compile('frameless.node', [...flags, 'test/workloads/frameless_addon.cpp']);
  const recording = await record([workload('late-addon.js'), addon]);
  const stacks = holding(await recording.mainStacks(), /^frameless::innerLoop$/);
  expect(totalOf(stacks)).toBeGreaterThan(600);
  const nativeCalls = adjacent(/^frameless::burn$/, /^frameless::outerCall$/, /^frameless::innerLoop$/);
  expect(shareOf(stacks, nativeCalls)).toBeGreaterThan(0.9);
  expect(shareOf(stacks, inOrder(/^node::Start$/, js('callAddon'), /^frameless::burn$/))).toBeGreaterThan(0.9);
});
