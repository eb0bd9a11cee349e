import { engineVariables } from '../control/engine';
import { exitLike, runInForeground } from '../control/foreground';
import { requireCommand } from './flags';
import { type IdentityFlags, identityVariables } from './identity';
import { prepareLaunch } from './launch';

export async function run(command: string[], flags: IdentityFlags & { engine?: string }): Promise<never> {
  requireCommand(command, 'run');
  const environment = await prepareLaunch(command[0], {
    ...process.env,
    ...identityVariables(flags),
    ...engineVariables(flags.engine),
  });
  exitLike(await runInForeground(command, environment()));
}
