import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build } from 'vite';
import { expect, test } from 'vitest';
import { NODE, PATIENCE, scene } from '../control/support';
import { serve } from '../daemon/support';
import { profctl, profctlOutput, run, tempDir, workload } from '../support/cli';

const CHAIN =
  'serve main.ts:11,property shapes.ts:43,method shapes.ts:40,Ledger shapes.ts:22,#secret shapes.ts:26,' +
  'get balance shapes.ts:30,settle shapes.ts:34,(anonymous) shapes.ts:35,expression shapes.ts:15,' +
  'typedArrow shapes.ts:12,arrow shapes.ts:8,declared shapes.ts:2';

async function bundle(sourcemap: true | 'inline' | 'hidden') {
  const root = tempDir();
  cpSync(workload('bundled'), join(root, 'src'), { recursive: true });
  const rolldownOptions = { output: { entryFileNames: 'app.mjs' } };
  const options = { ssr: 'src/main.ts', minify: true, sourcemap, rolldownOptions };
  await build({ configFile: false, logLevel: 'error', root, build: options });
  // As in production, only the bundle is left.
  rmSync(join(root, 'src'), { recursive: true });
  return { root, script: join(root, 'dist/app.mjs'), file: join(root, 'app.bin') };
}

async function record(sourcemap: true | 'inline' | 'hidden') {
  const built = await bundle(sourcemap);
  const flags = ['--memory', '--no-inline', '--interval', '1', '--path', built.file];
  await profctlOutput(['start', ...flags, '--', NODE, built.script]);
  return built;
}

test.for([true, 'inline', 'hidden'] as const)('a minified bundle shows its sources (sourcemap: %s)', async (kind) => {
  const { root, file } = await record(kind);
  const { stdout, stderr } = await profctl(['parse', file, '--guest-only']);
  expect(stderr).not.toContain('source map');
  expect(stdout.replaceAll(`(${root}/src/`, '').replace(/(:\d+)\);?/g, '$1,')).toContain(CHAIN);
  expect(await profctlOutput(['parse', file, '--format', 'memprof'])).toContain(`hoard (${root}/src/main.ts:7)`);
  expect(await profctlOutput(['report', file, '--jp', 'a'])).toMatch(/\d\d% \| {3}for \(let at = 0; at < rounds/);
});

test('a map that cannot be used is one warning, and the generated names stay', async () => {
  const { script, file } = await record(true);
  const [map, code] = [`${script}.map`, readFileSync(script, 'utf8')];
  const sound = readFileSync(map);
  const expectWarning = async (cause: string) => {
    const { status, stdout, stderr } = await profctl(['parse', file]);
    expect([status, stderr.match(/no source map.*/g)]).toEqual([0, [expect.stringContaining(cause)]]);
    expect(stdout).toContain(`settle (${script}:1)`);
  };
  writeFileSync(map, sound.subarray(0, 100));
  await expectWarning('is not a valid source map');
  rmSync(map);
  await expectWarning('no such file');
  writeFileSync(script, code.replace('=app.mjs.map', '=http://127.0.0.1:1/app.mjs.map'));
  await expectWarning('never fetched');
  writeFileSync(script, code);
  await run('mkfifo', [map]);
  await expectWarning('not a regular file');
  rmSync(map);
  writeFileSync(map, sound);
  writeFileSync(script, `// A later build.\n${code}`);
  await expectWarning('not the code that was recorded');
});

test('a package that was published without its map is no warning, but a broken map is', async () => {
  const root = tempDir();
  const [script, file] = [join(root, 'node_modules/tool/index.js'), join(root, 'app.bin')];
  mkdirSync(dirname(script), { recursive: true });
  writeFileSync(script, '(function spin() { for (let i = 0; i < 2e8; i++); })();\n//# sourceMappingURL=index.js.map');
  await profctlOutput(['start', '--interval', '1', '--path', file, '--', NODE, script]);
  expect(await profctl(['parse', file])).toMatchObject({ stdout: expect.stringContaining('spin ('), stderr: '' });
  writeFileSync(`${script}.map`, '{');
  expect((await profctl(['parse', file])).stderr).toContain('is not a valid source map');
});

test("a module in Jest's wrapper keeps its map", async () => {
  const cwd = tempDir();
  const script = join(cwd, 'built.js');
  const code = ["'use strict';", 'function spin() { for (let i = 0; i < 2e8; i++); }', 'spin();'];
  writeFileSync(script, code.join('\n'));
  const map = { version: 3, sources: ['source.ts'], names: [], mappings: 'AAAA;AAIA;AACA' };
  writeFileSync(`${script}.map`, JSON.stringify(map));
  const wrapped = JSON.stringify(`({"Object.<anonymous>":function(module){${code.join('\n')}\n}})`);
  const loader = `vm.runInThisContext(${wrapped}, ${JSON.stringify(script)})["Object.<anonymous>"]()`;
  await profctlOutput(['start', '--interval', '1', '--', NODE, '-e', loader], { cwd });
  const stdout = expect.stringContaining(`spin (${cwd}/source.ts:5)`);
  expect(await profctl(['parse', 'sysprof.bin'], { cwd })).toMatchObject({ stdout, stderr: '' });
});

test('the live dashboard shows original names', async () => {
  const { root, script } = await bundle(true);
  const where = scene();
  const { ask } = await serve(where);
  const program = `setInterval(() => globalThis.serve?.(), 1); import(${JSON.stringify(script)})`;
  where.launch('start', '--', NODE, '-e', program);
  const names = async () => (await ask('functions')).functions.map(({ name }) => name);
  await expect.poll(names, PATIENCE).toContain(`declared (${root}/src/shapes.ts:2)`);
});

test("a class's field initialisers do not make its file look like another build", async () => {
  const root = tempDir();
  const [script, file] = [join(root, 'dist/app.mjs'), join(root, 'app.bin')];
  writeFileSync(
    join(root, 'app.js'),
    `function spin() { for (const end = Date.now() + 50; Date.now() < end; ); return 1; }
    class Plain { method() {} field = spin(); }
    class Hidden extends Plain { bare; #field = spin(); read() { return this.#field; } }
    class Shared { method() {} static field = spin(); }
    class Block { static { spin(); } }
    class Computed { [process.title] = spin(); }
    globalThis.kept = [new Hidden().read(), Shared, Block, new Computed()];`,
  );
  const rolldownOptions = { output: { entryFileNames: 'app.mjs' } };
  const options = { ssr: 'app.js', minify: true, sourcemap: true, target: 'esnext', rolldownOptions };
  await build({ configFile: false, logLevel: 'error', root, build: options });
  await profctlOutput(['start', '--interval', '1', '--path', file, '--', NODE, script]);
  const { stdout, stderr } = await profctl(['parse', file, '--guest-only']);
  expect(stderr).toBe('');
  for (const line of [2, 3, 4, 5, 6]) expect(stdout).toContain(`app.js:${line});spin (${root}/app.js:1)`);
});
