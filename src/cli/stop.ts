import { stopRecording } from '../control/stop-recording';
import { targetOf } from '../control/targets';
import { parsePid } from './flags';
import { warnOf } from './messages';
import { printStopped } from './outcome';

export async function stop(flags: { pid?: string }): Promise<void> {
  const target = flags.pid === undefined ? undefined : await targetOf(parsePid(flags.pid));
  await printStopped(await stopRecording(target, warnOf));
}
