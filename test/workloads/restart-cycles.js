// Starts and stops 200 times, and prints what the process holds before and after. Needs --expose-gc.
const { readdirSync, readFileSync, readlinkSync } = require('node:fs');
const { sysprof } = require('../..');
const { repeatFor } = require('./cpu-time');

function linkOf(path) {
  try {
    return readlinkSync(path);
  } catch {
    // The descriptor that listed the folder.
    return '';
  }
}

function holdings() {
  gc();
  // The agent's threads have a table of their own.
  const tables = readdirSync('/proc/self/task').map((thread) => `/proc/self/task/${thread}/fd`);
  const links = tables.flatMap((table) => readdirSync(table).map((descriptor) => linkOf(`${table}/${descriptor}`)));
  const tcpRows = readFileSync('/proc/self/net/tcp', 'utf8').split('\n');
  return {
    threads: readdirSync('/proc/self/task').length,
    descriptors: links.length,
    ports: tcpRows.filter((row) => links.includes(`socket:[${row.trim().split(/\s+/)[9]}]`)).length,
    rss: process.memoryUsage.rss(),
  };
}

async function cycle(times) {
  for (let done = 0; done < times; done++) {
    sysprof.start({ interval: 1 });
    repeatFor(2, Math.random);
    sysprof.stop();
  }
  // A joined thread stays listed for a moment.
  await new Promise((resolve) => setTimeout(resolve, 100));
  return holdings();
}

cycle(20).then(async (before) => console.log(JSON.stringify({ before, after: await cycle(200) })));
