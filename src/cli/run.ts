import { agentEnvironment } from '../control/agent-environment';
import { exitLike, runInForeground } from '../control/foreground';
import { ensureAddon } from '../toolchain/addon';
import { requireCommand } from './flags';

export async function run(command: string[]): Promise<never> {
  requireCommand(command, 'run');
  await ensureAddon();
  exitLike(await runInForeground(command, agentEnvironment(undefined, process.env)));
}
