import { handlers } from './shapes';

const kept: number[][] = [];

function hoard(): void {
  for (let at = 0; at < 100; at++) {
    kept.push(new Array(1000).fill(at));
  }
}

const serve = async (): Promise<void> => {
  const start = process.cpuUsage();
  while (process.cpuUsage(start).user < 300_000) handlers.property(1e6);
  for (let round = 0; round < 20; round++) hoard();
};

Object.assign(globalThis, { kept, serve, hoard });
serve();
