#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { DEFAULT_OPTIONS, INVALID_OPTION } from '../model/options';
import { say } from './messages';

const FAILURE = 1;
const WRONG_USAGE = 2;

// A verb's module is required only when it runs, which keeps start-up short.
const verbs = {
  start: (): typeof import('./start') => require('./start'),
  parse: (): typeof import('./parse') => require('./parse'),
  report: (): typeof import('./report') => require('./report'),
};

const examples = (...lines: string[]): string => `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
const collect = (value: string, earlier: string[] = []): string[] => [...earlier, ...value.split(',')];

const program = new Command('profctl')
  .description('Sampling profiler for Node.js that shows JavaScript and native frames in one stack.')
  .version(require('../../package.json').version)
  .enablePositionalOptions()
  .exitOverride()
  .configureOutput({ outputError: (text) => say(`${text.replace(/^error: /, '').trim()}; see "${helpCommand()}"`) })
  .addHelpText('after', examples('profctl start -- node app.js', 'profctl report sysprof.bin'));

program
  .command('start')
  .description('run a command and record where its time goes')
  .usage('[options] -- <command...>')
  .argument('[command...]', 'node, or a command that starts it')
  .option('--mode <mode>', `D: counters only, L: top frames, C: whole stacks (default: ${DEFAULT_OPTIONS.mode})`)
  .option('--interval <ms>', `time between samples, from 0.1 (default: ${DEFAULT_OPTIONS.interval})`)
  .option('--path <file>', `where to record (default: ${DEFAULT_OPTIONS.path})`)
  .option(
    '--clock <clock>',
    `auto, perf or timer for CPU time; wall includes waiting (default: ${DEFAULT_OPTIONS.clock})`,
  )
  .passThroughOptions()
  .addHelpText(
    'after',
    examples(
      'profctl start --mode C --interval 1 --path sysprof.bin -- node app.js',
      'profctl start --clock wall -- npm test',
    ),
  )
  .action((command, options) => verbs.start().start(command, options));

program
  .command('parse')
  .description('turn recordings into folded stacks for a flame graph')
  .argument('<file...>', 'recordings, which are merged')
  .option('-o, --output <file>', 'write to a file instead of stdout')
  .option('--format <format>', 'output format (default: folded)')
  .option('--lines', 'show the line that was running, not the first line of the function')
  .option('--annotate', 'mark compiled frames with _[j] and inlined frames with _[i]')
  .option('--guest-only', 'hide native and builtin frames')
  .option('--split <label>', 'add root frames by state, zone, thread or process; repeat, or use commas', collect)
  .addHelpText(
    'after',
    examples(
      'profctl parse sysprof.bin | flamegraph.pl > out.svg',
      'profctl parse sysprof.bin --guest-only --split state -o out.folded',
    ),
  )
  .action((files, options) => verbs.parse().parse(files, options));

program
  .command('report')
  .description('show the hottest functions and the VM-state counters')
  .argument('<file>', 'a recording')
  .option('--json', 'print JSON, with every function')
  .addHelpText('after', examples('profctl report sysprof.bin', 'profctl report sysprof.bin --json | jq .counters'))
  .action((file, options) => verbs.report().report(file, options));

function helpCommand(): string {
  const verb = process.argv[2];
  return Object.hasOwn(verbs, verb) ? `profctl ${verb} --help` : 'profctl --help';
}

program.parseAsync().catch((error: NodeJS.ErrnoException) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_USAGE;
    return;
  }
  say(error.message);
  process.exitCode = error.code === INVALID_OPTION ? WRONG_USAGE : FAILURE;
});
