import { execFileSync } from 'node:child_process';

/** Gives a compiled driver its commands, one a line, and returns the lines that it prints. */
export function drive(driver: string, args: (string | number)[], commands: string[] = []): string[] {
  const input = commands.map((command) => `${command}\n`).join('');
  const output = execFileSync(driver, args.map(String), { input, encoding: 'utf8', maxBuffer: 1 << 28 });
  return output.split('\n').slice(0, -1);
}
