import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { created } from './files';
import { ask, echoServer, inTurn, listening } from './http';
import { HARDENED, type Program, type Session } from './program';

export const masterOf = ({ cwd }: Session) => Number(readFileSync(join(cwd, 'nginx.pid'), 'utf8'));

/** Under root, its workers run as nobody. */
export const nginx = (daemon: 'on' | 'off'): Program => ({
  name: `nginx with daemon ${daemon}`,
  project: 'nginx',
  debian: 'nginx',
  command: ['nginx', '-p', '.', '-c', 'nginx.conf', '-g', `daemon ${daemon};`],
  ready: listening,
  async use(session) {
    const answers = await inTurn(40, (index) => ask(session, `/report?rows=${2000 + index}`));
    return [...answers, await ask(session, '/visits'), await ask(session, '/nowhere')];
  },
  end: (session) => process.kill(masterOf(session), 'SIGQUIT'),
  says: /"200 40\\n"/,
  varies: { order: ['access.log'] },
  frames: [/^render \(.*app\.lua:\d+\)/, /^ngx_http_lua_run_thread$/],
  daemon: daemon === 'on',
  settings: [{}, daemon === 'on' ? { filtered: true } : HARDENED],
});

export const DEBIAN_PROGRAMS: Program[] = [
  nginx('off'),
  nginx('on'),
  {
    name: 'wrk',
    project: 'wrk',
    debian: 'wrk',
    // The script stops each thread after a number of answers. wrk then sleeps until it is interrupted.
    // With two connections, it cannot use a descriptor above 15, so the agent must leave it the low numbers.
    command: async () => ['wrk', '-t2', '-c2', '-d1h', '--timeout', '1m', '-s', 'orders.lua', await echoServer()],
    ready: (session) => created(session, 'stopped-1', 'stopped-2'),
    end: ({ child }) => child.kill('SIGINT'),
    says: /thread 2: 1500 answers/,
    varies: { output: [/^ +(Latency|Req\/Sec) .*/, /(?<=requests in )[^,]+/, /(?<=^(Requests|Transfer)\/sec:).*/] },
    // It runs each VM on another thread than the one that made it, and there the agent takes no Lua stacks.
    warnings: [/of allocations were dropped from the stacks/, /Lua ran on another thread/],
    frames: [/^sign \(.*orders\.lua:\d+\)/],
    settings: [{}, HARDENED],
  },
  {
    name: 'Neovim',
    project: 'neovim',
    debian: 'nvim',
    command: ['nvim', '--headless', '--clean', '-n', '-c', 'luafile edit.lua', '-c', 'qa!'],
    says: /wrote \d+ lines/,
    frames: [/^fill \(.*edit\.lua:\d+\)/, /vim\/inspect\.lua/, /^nlua_/],
    settings: [{}, HARDENED],
  },
  {
    name: 'sysbench',
    project: 'sysbench',
    debian: 'sysbench',
    command: ['sysbench', '--threads=2', '--events=200', '--time=0', '--rand-seed=1', './primes.lua', 'run'],
    says: /total number of events: +200\n/,
    varies: { output: [/(?<=(total time|min|avg|max|percentile|sum|\(avg\/stddev\)):) .*/] },
    frames: [/^sieve \(.*primes\.lua:\d+\)/],
    settings: [{}, HARDENED],
  },
];
