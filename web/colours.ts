import { NO_ZONE } from '../src/model/wire';

const SERIES = [
  '#4c8de8',
  '#f0983a',
  '#3fb68b',
  '#a67be0',
  '#e86a8e',
  '#39b5cf',
  '#c9b43a',
  '#b5805c',
  '#7f8fe8',
  '#8fbf4d',
];
const NEUTRAL = '#9aa5b4';

const STATES: Record<string, string> = {
  INTERP: '#c9b43a',
  BASELINE: '#8fbf4d',
  OPTIMIZED: '#3fb68b',
  BUILTIN: '#39b5cf',
  REGEXP: '#4c8de8',
  WASM: '#7f8fe8',
  NATIVE: '#f0983a',
  GC: '#e5606b',
  COMPILE: '#a67be0',
  IDLE: NEUTRAL,
  // LuaJIT's take the colours of their nearest kin above.
  LFUNC: '#8fbf4d',
  FFUNC: '#39b5cf',
  CFUNC: '#f0983a',
  TRACE: '#3fb68b',
  EXIT: '#b5805c',
  RECORD: '#a67be0',
  OPT: '#7f8fe8',
  ASM: '#4c8de8',
  HOST: NEUTRAL,
};

/** Hands out colours in the order of asking, so that a name keeps its own while others come and go. */
function dispenser(): (key: string) => string {
  const given = new Map<string, string>();
  return (key) => {
    const colour = given.get(key) ?? SERIES[given.size % SERIES.length];
    given.set(key, colour);
    return colour;
  };
}

const [nextZone, nextState] = [dispenser(), dispenser()];

export function zoneColour(path: readonly string[] | null): string {
  if (!path) return '#6b7686';
  return path[0] === NO_ZONE ? NEUTRAL : nextZone(JSON.stringify(path));
}

export function stateColour(state: string): string {
  return Object.hasOwn(STATES, state) ? STATES[state] : nextState(state);
}
