import { exitLike, runInForeground } from '../control/foreground';
import { requireCommand } from './flags';
import { prepareLaunch } from './launch';

export async function run(command: string[]): Promise<never> {
  requireCommand(command, 'run');
  const environment = await prepareLaunch(command[0], process.env);
  exitLike(await runInForeground(command, environment()));
}
