import { readFileSync } from 'node:fs';
import { defineConfig } from 'rolldown';

// The command, from what tsc has compiled. Each module still runs only when it is first required. The bundle lies one
// folder below dist, as do all modules that find files by `__dirname`. src/cli/main.ts runs it, without `import()`.
export default defineConfig({
  input: './dist/cli/program.js',
  platform: 'node',
  // Every command needs commander. Other packages load from their own files.
  external: /^(?!commander$)[^./]|package\.json$/,
  // Parentheses would have V8 compile every module at once.
  optimization: { pifeForModuleWrappers: false },
  // The summary is printed anyway. package.json sends it to stderr, since `npm pack --silent` must print only a name.
  logLevel: 'warn',
  output: {
    file: 'dist/cli/bundle.js',
    format: 'cjs',
    comments: false,
    postFooter: `/* Contains commander.\n${readFileSync('node_modules/commander/LICENSE', 'utf8')}*/`,
  },
});
