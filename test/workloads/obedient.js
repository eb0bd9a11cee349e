// Prints "ready PID;". Then it runs each line of its stdin, and prints "done N RESULT;" with the result as JSON.
const { repeatFor } = require('./cpu-time');

const tools = {
  require,
  profctl: require('../..'),
  sleep: (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds)),
  work: (milliseconds) => repeatFor(milliseconds, Math.random),
  /** Makes a recording grow by megabytes, with functions whose long names never repeat. */
  flood(milliseconds) {
    const name = () => `f${Math.random().toString(36).slice(2).repeat(60)}`;
    repeatFor(milliseconds, () => {
      let code = 'work(2)';
      for (let depth = 0; depth < 40; depth++) code = `1 + (function ${name()}() { return ${code} })()`;
      new Function('work', code)(tools.work);
    });
  },
};

const AsyncFunction = (async () => {}).constructor;
let lines = 0;
require('node:readline')
  .createInterface({ input: process.stdin })
  .on('line', async (line) => {
    const number = ++lines;
    const result = await new AsyncFunction(...Object.keys(tools), JSON.parse(line))(...Object.values(tools));
    console.log(`done ${number} ${JSON.stringify(result ?? null)};`);
  });
console.log(`ready ${process.pid};`);
