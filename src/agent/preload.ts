// Loaded through NODE_OPTIONS into every thread of every Node process under `profctl start`.
import { writeSync } from 'node:fs';
import { isMainThread } from 'node:worker_threads';
import { loadAddon, request } from './addon';

try {
  loadAddon();
  const start = process.env.PROFCTL_START;
  if (start && isMainThread) request({ verb: 'start', ...JSON.parse(start) });
} catch (error) {
  // The program matters more than its profile.
  writeSync(2, `profctl: process ${process.pid} runs unprofiled: ${(error as Error).message}\n`);
}
