// An ES module that spins in optimised code until the file named by its argument exists, then serves its event loop.
import { existsSync, writeSync } from 'node:fs';

function spinUntilReleased(release) {
  let sum = 0;
  for (let round = 0; ; round++) {
    for (let step = 0; step < 5e6; step++) sum = (sum * 31 + step) | 0;
    if (round === 20) writeSync(1, 'ready\n');
    if (existsSync(release)) return sum;
  }
}

spinUntilReleased(process.argv[2]);
process.stdin.pipe(process.stdout);
