import { expect } from 'vitest';
import { ask, inTurn, listening } from './http';
import { HARDENED, type Program, type Session } from './program';

export const FASTIFY: Program = {
  name: 'Fastify with a native addon',
  project: 'fastify',
  command: ['node', 'server.js'],
  ready: listening,
  async use(session) {
    return [
      ...(await inTurn(8, (id) => ask(session, '/users', { name: `user ${id}`, password: `secret ${id}` }))),
      ...(await inTurn(8, (id) => ask(session, '/logins', { name: `user ${id}`, password: 'secret 3' }))),
      await ask(session, '/users', { name: 'no password' }),
      await ask(session, '/nowhere'),
    ];
  },
  end: ({ child }) => child.kill('SIGTERM'),
  says: /closed after SIGTERM.*"200 welcome".*"400 /s,
  frames: [/^register \(.*server\.js:\d+\)/, /fastify\/lib\//, /bcrypt/],
  settings: [{}, HARDENED, { newestNode: true }],
};

async function askPm2(session: Session) {
  const answers = await inTurn(100, (index) => ask(session, `/${index}`));
  await session.run('pm2', 'restart', 'web');
  answers.push(...(await inTurn(100, (index) => ask(session, `/${index}`))));
  const apps = JSON.parse(await session.run('pm2', 'jlist'));
  return [answers, apps.map(({ name, pm2_env }) => [name, pm2_env.status, pm2_env.restart_time])];
}

export const PM2: Program = {
  name: 'pm2',
  project: 'pm2',
  command: ['pm2', 'start', 'ecosystem.config.js'],
  // Its home is .pm2 in the trial's own HOME. These keep it from asking its makers for a newer version.
  env: { PM2_DISCRETE_MODE: 'true', PM2_DISABLE_VERSION_CHECK: 'true' },
  ready: async ({ result }) => expect(await result).toMatchObject({ status: 0 }),
  use: askPm2,
  end: (session) => session.run('pm2', 'kill'),
  says: /"200 \/3 .*\["web","online",1\]/,
  varies: {
    // The table's pid, uptime, cpu and mem, and so the widths of its columns.
    output: [/(?<=(fork|cluster) +│)[^│]+│[^│]+/, /(?<=online +│)[^│]+│[^│]+/, / +(?=│)/],
    contents: {
      // It logs a retry for each 100 ms that a process takes to exit.
      'home/.pm2/pm2.log': [/^.*failed to kill - retrying.*\n/, /^[\dT:-]+: /, /(?<=Time +: ).*/, /(?<=pid=)\d+/],
      'home/.pm2/touch': [/\d+/],
    },
    order: ['stdout', 'home/.pm2/pm2.log'],
  },
  frames: [/^digest \(.*web\.js:\d+\)/, /pm2\/lib\//],
  daemon: true,
  settings: [{}, { ...HARDENED, newestNode: true }],
};

export const NPM_PROGRAMS: Program[] = [
  {
    name: 'tsc',
    project: 'ledger',
    command: ['tsc', '--listEmittedFiles'],
    says: /TSFILE: .*out\/ledger\.js\n/,
    frames: [/^checkSourceFile \(.*typescript\/lib\//, /^createSourceFile \(/],
    settings: [{}, { ...HARDENED, newestNode: true }],
  },
  {
    name: 'eslint',
    project: 'eslint',
    command: ['eslint', '--fix', 'src'],
    status: 1,
    says: /'unused' is assigned a value but never used/,
    frames: [/eslint\/lib\/linter\/linter\.js/],
    settings: [{}, { newestNode: true }],
  },
  ...['forks', 'threads'].map((pool) => ({
    name: `vitest with ${pool}`,
    project: 'ledger',
    command: ['vitest', 'run', '--pool', pool, '--no-cache', '--slowTestThreshold', '1000000'],
    says: /Tests {2}3 passed/,
    varies: { output: [/(?<=(Start at|Duration)) .*/, /(?<=tests\)) [\d.]+m?s/] },
    killsChildren: pool === 'forks',
    frames: [/^settle \(.*ledger\.ts/, /vitest\/dist\//],
    settings: [{}, pool === 'forks' ? HARDENED : { newestNode: true }],
  })),
  {
    name: 'esbuild',
    project: 'ledger',
    command: ['node', 'bundle.mjs'],
    says: /out\/main\.js/,
    frames: [/^loadRates \(.*bundle\.mjs:\d+\)/, /esbuild\/lib\/main\.js/],
    settings: [{}, { filtered: true }],
  },
  {
    name: 'tsx',
    project: 'ledger',
    command: ['tsx', 'src/main.ts'],
    says: /^account 0: -?\d+$/m,
    frames: [/^settle \(.*ledger\.ts/],
    settings: [{}, { unprivileged: true, newestNode: true }],
  },
  FASTIFY,
  PM2,
];
