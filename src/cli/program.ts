import { Command, CommanderError } from 'commander';
import { DEFAULT_OPTIONS, INVALID_OPTION } from '../model/options';
import { DEFAULT_PORT } from '../model/wire';
import { say } from './messages';
import { installProgressBar } from './progress-bar';

const FAILURE = 1;
const WRONG_USAGE = 2;

// A verb's module is required only when it runs, which keeps start-up short.
const verbs = {
  start: (): typeof import('./start') => require('./start'),
  stop: (): typeof import('./stop') => require('./stop'),
  run: (): typeof import('./run') => require('./run'),
  status: (): typeof import('./status') => require('./status'),
  parse: (): typeof import('./parse') => require('./parse'),
  report: (): typeof import('./report') => require('./report'),
  diff: (): typeof import('./diff') => require('./diff'),
  serve: (): typeof import('./serve') => require('./serve'),
  doctor: (): typeof import('./doctor') => require('./doctor'),
};

const examples = (...lines: string[]): string => `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
const collect = (value: string, earlier: string[] = []): string[] => [...earlier, ...value.split(',')];

const program = new Command('profctl')
  .description('Sampling profiler for Node.js and LuaJIT that shows script and native frames in one stack.')
  .version(require('../../package.json').version)
  .enablePositionalOptions()
  .exitOverride()
  .configureOutput({ outputError: (text) => say(`${text.replace(/^error: /, '').trim()}; see "${helpCommand()}"`) })
  .addHelpText('after', examples('profctl start -- node app.js', 'profctl report sysprof.bin'));

program
  .command('start')
  .description('record where a command, or a running process, spends its time')
  .usage('[options] [--pid <pid> | -- <command...>]')
  .argument('[command...]', 'node, luajit, a host of LuaJIT, or a command that starts one')
  .option('--mode <mode>', `D: counters only, L: top frames, C: whole stacks (default: ${DEFAULT_OPTIONS.mode})`)
  .option('--interval <ms>', `time between samples, from 0.1 (default: ${DEFAULT_OPTIONS.interval})`)
  .option('--path <file>', `where to record (default: ${DEFAULT_OPTIONS.path})`)
  .option(
    '--clock <clock>',
    `auto, perf or timer for CPU time; wall includes waiting (default: ${DEFAULT_OPTIONS.clock})`,
  )
  .option('--memory', 'record allocations, frees and garbage collections as well')
  .option('--memory-interval <size>', 'mean bytes between sampled allocations, such as 64KiB (default: 512KiB)')
  .option('--no-inline', 'keep V8 from inlining functions, and make lines on LuaJIT traces exact')
  .option('--duration <time>', 'stop by itself after a time such as 500ms, 30s, 5m or 1h')
  .option('--pid <pid>', 'a running process, with its descendants (default: the one tree that has an agent)')
  .option('--engine <engine>', 'native or portable, for Node.js (default: native where it can run)')
  .option('--service <name>', "the command's name in history and Pyroscope (default: its package or script)")
  .option('--label <name=value>', 'a label for the command; repeat, or use commas', collect)
  .passThroughOptions()
  .addHelpText(
    'after',
    examples(
      'profctl start --mode C --interval 1 --path sysprof.bin -- node app.js',
      'profctl start --interval 1 -- luajit app.lua',
      'profctl start --clock wall -- npm test',
      'profctl start --memory -- node app.js',
      'profctl start --pid 4242 --duration 30s',
      'profctl start --interval 1      # after "profctl run"; end it with "profctl stop"',
    ),
  )
  .action((command, options) => verbs.start().start(command, options, process.argv.includes('--')));

program
  .command('stop')
  .description('end a recording, complete its file and show the counters')
  .option('--pid <pid>', 'a process, with its descendants (default: the one running recording)')
  .addHelpText('after', examples('profctl stop', 'profctl stop --pid 4242'))
  .action((options) => verbs.stop().stop(options));

program
  .command('run')
  .description('run a command with a sleeping agent, to record it later')
  .usage('-- <command...>')
  .argument('[command...]', 'node, luajit, a host of LuaJIT, or a command that starts one')
  .option('--engine <engine>', 'native or portable, for Node.js (default: native where it can run)')
  .option('--service <name>', "the command's name in history and Pyroscope (default: its package or script)")
  .option('--label <name=value>', 'a label for the command; repeat, or use commas', collect)
  .passThroughOptions()
  .addHelpText('after', examples('profctl run -- npm start', 'profctl start --duration 30s    # in another terminal'))
  .action((command, options) => verbs.run().run(command, options));

program
  .command('status')
  .description('list the processes that have an agent')
  .option('--json', 'print a JSON array')
  .addHelpText('after', examples('profctl status', 'profctl status --json | jq ".[].pid"'))
  .action((options) => verbs.status().status(options));

program
  .command('parse')
  .description('turn profiles into folded stacks, a flame graph, a page, or files for other tools')
  .argument('<file...>', 'recordings or other profiles, which are merged; - is stdin')
  .option('-o, --output <file>', 'write to a file instead of stdout')
  .option(
    '--format <format>',
    'folded, memprof, svg, html, pprof, speedscope or cpuprofile (default: by the extension of -o, else folded; memprof for memory alone)',
  )
  .option('--metric <metric>', 'cpu, alloc for bytes allocated, live for bytes still held, or a pprof sample type')
  .option('--lines', 'show the line that was running, not the first line of the function')
  .option('--annotate', 'mark compiled frames with _[j] and their LuaJIT trace, and inlined frames with _[i]')
  .option('--guest-only', 'hide native and builtin frames')
  .option('--zone <name>', 'keep only the samples inside this zone')
  .option('--split <label>', 'add root frames by state, zone, thread or process; repeat, or use commas', collect)
  .option('--leak-only', 'memprof: print the heap summary alone')
  .option('--human-readable', 'memprof: print sizes in KiB, MiB and GiB')
  .option('--compat', "for Tarantool's files: print what its own parser prints")
  .addHelpText(
    'after',
    examples(
      'profctl parse sysprof.bin | flamegraph.pl > out.svg',
      'profctl parse sysprof.bin --guest-only --split state -o out.folded',
      'profctl parse sysprof.bin --metric live | flamegraph.pl --countname bytes > live.svg',
      'profctl parse sysprof.bin --format memprof --human-readable',
    ),
  )
  .action((files, options) => verbs.parse().parse(files, options));

program
  .command('report')
  .description('show the hottest functions and the VM-state counters, and who allocates, holds and leaks memory')
  .argument('<file...>', 'profiles, which are merged')
  .option('--zone <name>', 'keep only the samples inside this zone')
  .option('--metric <metric>', "what a top list ranks: cpu, alloc or live; or a pprof file's sample type")
  .option('--json', 'print JSON, with every function')
  .optionsGroup("Top lists and annotated source, like LuaJIT's -jp:")
  .option('--jp <letters>', 'any of the letters below, such as Fl, vf, -3 or a')
  .option('--by <keys>', 'f F l v z: function, module, line, state or zone; two make two levels', collect)
  .option('--depth <frames>', 'N: frames from the top of the stack; -N puts callers first (default: 1)')
  .option('--split', 's: show the first frame as one level, and the rest as a second')
  .option('--full-paths', 'p: show whole paths')
  .option('--raw', 'r: show counts, not percentages')
  .option('--annotate', 'a: show the source around the hot lines')
  .option('--annotate-all', 'A: show the whole of each file that has a hot line')
  .option('--graph', 'G: print whole stacks for flame graph tools')
  .option('--min-percent <percent>', 'mN: hide smaller rows (default: 3)')
  .addHelpText(
    'after',
    examples(
      'profctl report sysprof.bin',
      'profctl report sysprof.bin --json | jq .counters',
      'profctl report sysprof.bin --jp Fl    # or --by module,line',
    ),
  )
  .action((files, options) => verbs.report().report(files, options));

program
  .command('diff')
  .description('show which functions grew or shrank between two profiles')
  .argument('<before>', 'the earlier profile')
  .argument('<after>', 'the later profile')
  .option('-o, --output <file>', 'also write a flame graph (.html or .svg), or else two-column folded text')
  .option('--fail-over <percent>', 'exit with 1 if a function grew by more percentage points, beyond noise')
  .option('--absolute', 'compare amounts and not shares, for runs that did the same work')
  .option('--metric <metric>', "cpu, alloc or live; or a pprof file's sample type (default: cpu)")
  .option('--guest-only', 'hide native and builtin frames')
  .option('--zone <name>', 'keep only the samples inside this zone')
  .option('--json', 'print JSON, with every function')
  .addHelpText(
    'after',
    examples('profctl diff old.bin new.bin -o diff.html', 'profctl diff old.bin new.bin --fail-over 5'),
  )
  .action((before, after, options) => verbs.diff().diff([before, after], options));

program
  .command('serve')
  .description('show every process that has an agent, or recordings, in a dashboard')
  .argument('[file...]', 'recordings to show instead of running processes')
  .option('--port <port>', `0 picks a free one (default: ${DEFAULT_PORT})`)
  .option('--host <host>', 'the address to listen on (default: 127.0.0.1)')
  .option('--store <dir>', 'keep history in this folder')
  .option('--retain <limits>', 'the most age and size of the store (default: 24h,1GB)', collect)
  .option('--push <url>', 'send profiles to this Pyroscope every 10 s; credentials come from PROFCTL_PUSH_*')
  .option('--auto', 'record every process that has an agent, at 100 Hz and to no file')
  .option('--memory', 'with --auto: record allocations as well')
  .option('--clock <clock>', `with --auto: auto, perf, timer or wall (default: ${DEFAULT_OPTIONS.clock})`)
  .option('--label <name=value>', 'a label for every process that lacks it; repeat, or use commas', collect)
  .addHelpText('after', examples('profctl serve', 'profctl serve sysprof.bin --port 0'))
  .action((files, options) => verbs.serve().serve(files, options));

program
  .command('doctor')
  .description('show the engine and clock that this machine gets, and the paths for LuaJIT')
  .option('--json', 'print a JSON object')
  .addHelpText('after', examples('profctl doctor', 'profctl doctor --json | jq -r .clock.name'))
  .action((options) => verbs.doctor().doctor(options));

function helpCommand(): string {
  const verb = process.argv[2];
  return Object.hasOwn(verbs, verb) ? `profctl ${verb} --help` : 'profctl --help';
}

installProgressBar();
program.parseAsync().catch((error: NodeJS.ErrnoException) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_USAGE;
    return;
  }
  say(error.message);
  process.exitCode = error.code === INVALID_OPTION ? WRONG_USAGE : FAILURE;
});
