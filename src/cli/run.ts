import { engineVariables } from '../control/engine';
import { exitLike } from '../control/foreground';
import { requireCommand } from './flags';
import { type IdentityFlags, identityVariables } from './identity';
import { prepareLaunch, runCommand } from './launch';

export async function run(command: string[], flags: IdentityFlags & { engine?: string }): Promise<never> {
  requireCommand(command, 'run');
  const environment = await prepareLaunch(command, {
    ...process.env,
    ...identityVariables(flags),
    ...engineVariables(flags.engine),
  });
  exitLike(await runCommand(command, environment()));
}
