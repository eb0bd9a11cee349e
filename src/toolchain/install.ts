import { buildAddon } from './addon';

buildAddon().catch((error: Error) => {
  process.stderr.write(`${(error.cause as { stderr?: string } | undefined)?.stderr ?? ''}profctl: ${error.message}\n`);
  process.exitCode = 1;
});
