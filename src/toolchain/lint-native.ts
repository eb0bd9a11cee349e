// Runs clang-format and clang-tidy on the files given, or on all C and C++ under native/ and test/.
import { execFile } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { C_HEADER } from './paths';

type Command = [program: string, ...args: string[]];

const ROOT = resolve(__dirname, '../..');
const NODE_HEADERS = join(dirname(process.execPath), '../include/node');
const LUA_HEADERS = '/usr/include/luajit-2.1';
// Following every call into the standard library takes most of the analyzer's time.
const SHALLOW_ANALYSIS = ['-Xclang', '-analyzer-config', '-Xclang', 'mode=shallow'];

function allSources(): string[] {
  return ['native', 'test']
    .map((folder) => join(ROOT, folder))
    .flatMap((folder) => readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)))
    .filter((path) => /\.(c|cpp|h)$/.test(path))
    .sort();
}

function tidyCommand(file: string): Command {
  const standard = file.endsWith('.c') ? '-std=gnu11' : '-std=c++20';
  const includes = [
    `-I${join(ROOT, 'native')}`,
    `-I${dirname(C_HEADER)}`,
    '-isystem',
    NODE_HEADERS,
    '-isystem',
    LUA_HEADERS,
  ];
  return ['clang-tidy', '--quiet', file, '--', standard, ...includes, ...SHALLOW_ANALYSIS];
}

/** Resolves to what the tool complained of, or to undefined if it passed. */
function complaintOf([program, ...args]: Command): Promise<string | undefined> {
  return new Promise((done) => {
    execFile(program, args, { maxBuffer: Number.POSITIVE_INFINITY }, (error, stdout, stderr) => {
      if (!error) done(undefined);
      else if (error.code === 'ENOENT') done(`${program} was not found; install it to lint the native code`);
      else done((stdout + stderr).replace(/^\d+ warnings? generated\.\n/gm, '').trim() || error.message);
    });
  });
}

async function lint(files: string[]): Promise<void> {
  // Headers are tidied through the files that include them.
  const queue: Command[] = [
    ['clang-format', '--dry-run', '--Werror', ...files],
    ...files.filter((file) => !file.endsWith('.h')).map(tidyCommand),
  ];
  const complaints = new Set<string>();
  const work = async (): Promise<void> => {
    for (let command = queue.shift(); command; command = queue.shift()) {
      const complaint = await complaintOf(command);
      if (complaint === undefined || complaints.has(complaint)) continue;
      complaints.add(complaint);
      console.error(complaint);
      process.exitCode = 1;
    }
  };
  await Promise.all(Array.from({ length: availableParallelism() }, work));
}

const given = process.argv.slice(2);
void lint(given.length > 0 ? given : allSources());
