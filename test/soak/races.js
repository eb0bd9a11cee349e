// A client that starts and stops recordings over the control socket, heedless of any other.
const { readdirSync } = require('node:fs');
const { connect } = require('node:net');
const { join } = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');

/** A client may lose to the other one, or to the program's exit. */
const LOST_RACE = [null, 'ERR_PROFCTL_RUNNING', 'ERR_PROFCTL_NOT_RUNNING', 'ERR_PROFCTL_EXITING'];

/** The reply has no fields if the process has ended. */
function ask(socket, fields) {
  return new Promise((done) => {
    let reply = '';
    const client = connect(socket).setEncoding('utf8');
    client.on('data', (text) => {
      reply += text;
      if (reply.endsWith('\n')) client.destroy();
    });
    client.on('error', () => {}).on('close', () => done(new URLSearchParams(reply.trim())));
    client.write(`${new URLSearchParams(fields)}\n`);
  });
}

/** Each recording gets a file of its own, whose name starts with `prefix`. Returns the unexpected refusals. */
async function race({ agents, prefix, random, isOver }) {
  const refusals = [];
  for (let turn = 0; !isOver(); turn++) {
    const name = readdirSync(agents).find((entry) => entry.endsWith('.sock'));
    const start = { verb: 'start', interval: 0.1, memory: 1, memoryInterval: 16_384, path: `${prefix}-${turn}.bin` };
    for (const request of [start, { verb: 'stop' }]) {
      const reply = name && (await ask(join(agents, name), request));
      if (reply && !LOST_RACE.includes(reply.get('error'))) refusals.push(reply.get('message'));
      await sleep(random() ** 2 * 60);
    }
  }
  return refusals;
}

module.exports = { race };
