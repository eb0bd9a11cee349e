import { execFileSync } from 'node:child_process';
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ROOT, tempDir } from '../support/cli';
import { useCompiler } from '../support/compile';

const ALLOWED = [
  // Async-signal-safe by POSIX.
  ...['clock_gettime', 'getpid', 'sem_post', 'memcmp', 'memcpy', 'memmove', 'memset', 'strlen'],
  // Async-signal-safe in glibc: they only read what the process or the thread was given at its start.
  ...['getauxval', 'pthread_self'],
  // Bare system calls, and errno.
  ...['syscall', 'process_vm_readv', '__errno_location'],
  // Put in by the compiler.
  ...['_GLOBAL_OFFSET_TABLE_', '__stack_chk_fail', '__cxa_pure_virtual'],
].map((name) => new RegExp(`^${name}$`));
const TYPE_INFORMATION = /^vtable for __cxxabiv1::/;
// V8 uses these in its own profiler's handler. An empty RegisterState allocates and frees nothing.
const ALLOWED_IN_V8 = /^v8::(Isolate::GetStackSample\(|RegisterState::~?RegisterState\(\))/;

const sources = readdirSync(join(ROOT, 'native'), { recursive: true, encoding: 'utf8' })
  .map((name) => join('native', name))
  .filter((path) => /\/signal\/.*\.cpp$/.test(path));

const compile = useCompiler();
const compileObject = (source: string) =>
  compile(`${source.replaceAll('/', '-')}.o`, ['-c', '-fPIC', '-fno-exceptions', source]);
const objects = new Map<string, string>();
beforeAll(() => Promise.all(sources.map(async (source) => objects.set(source, await compileObject(source)))));

function symbols(flag: string, files: string[]) {
  const listing = execFileSync('nm', ['--demangle', '--extern-only', flag, ...files], { encoding: 'utf8' });
  return [...listing.matchAll(/^[\da-f ]{16} \w (.+)$/gm)].map((match) => match[1]);
}

function unsafeImports(source: string, object: string) {
  const handlerCode = new Set(symbols('--defined-only', [...objects.values()]));
  const allowed = [...ALLOWED, TYPE_INFORMATION, ...(source.startsWith('native/v8/') ? [ALLOWED_IN_V8] : [])];
  return symbols('--undefined-only', [object]).filter(
    (symbol) => !handlerCode.has(symbol) && !allowed.some((pattern) => pattern.test(symbol)),
  );
}

test('the handler itself is among the files checked', () => {
  expect(symbols('--defined-only', [...objects.values()]).join('\n')).toContain('profctl::onSampleSignal(');
});

test.each(sources)('%s calls only handler code and signal-safe functions', (source) => {
  expect(unsafeImports(source, objects.get(source) as string)).toEqual([]);
});

test('the check sees allocation, stdio and thread-local variables', async () => {
  const source = join(tempDir(), 'unsafe.cpp');
  writeFileSync(source, '#include <cstdio>\nthread_local int* last;\nvoid handler() { last = new int(puts("x")); }\n');
  expect(unsafeImports(source, await compileObject(source)).sort()).toEqual([
    '__tls_get_addr',
    'operator new(unsigned long)',
    'puts',
  ]);
});
