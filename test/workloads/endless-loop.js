// Never returns to the event loop. Prints "spinning PID;" first.
const { writeSync } = require('node:fs');

function spinForever() {
  writeSync(1, `spinning ${process.pid};\n`);
  for (let hash = 1; ; ) hash = (hash * 31 + 7) & 0xffffff;
}

spinForever();
