import { beforeAll } from 'vitest';
import { useCompiler } from './compile';

// Perf events look at capabilities, not at the user, and root without them can still read the checkout.
export const UNPRIVILEGED = process.getuid?.() === 0 ? ['setpriv', '--bounding-set=-all', '--inh-caps=-all'] : [];

/** Programs that say which perf events are allowed, and that run a command with them refused. Ready once tests run. */
export function usePerfTools() {
  const compile = useCompiler();
  const tools = { probe: '', refuse: '' };
  beforeAll(async () => {
    tools.probe = await compile('probe-perf', ['test/sampler/probe_perf.cpp']);
    tools.refuse = await compile('refuse-perf', ['test/sampler/refuse_perf.cpp']);
  });
  return tools;
}
