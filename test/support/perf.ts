import { beforeAll } from 'vitest';
import { useCompiler } from './compile';

// Perf events look at capabilities, not at the user, and root without them can still read the checkout.
export const UNPRIVILEGED = process.getuid?.() === 0 ? ['setpriv', '--bounding-set=-all', '--inh-caps=-all'] : [];

/** A program that says which perf events are allowed. Ready once tests run. */
export function usePerfTools() {
  const compile = useCompiler();
  const tools = { probe: '' };
  beforeAll(async () => {
    tools.probe = await compile('probe-perf', ['test/sampler/probe_perf.cpp']);
  });
  return tools;
}
