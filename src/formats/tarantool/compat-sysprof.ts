// The folded text of Tarantool's sysprof parsers, faults included.
import { FAST_FUNCTIONS } from './fast-functions';
import type { Symbols } from './symbols';
import type { GuestFrame, Sample } from './sysprof-events';

/** A line without its count, by the last parser that read the version and, for `split`, had that option. */
export function compatLine(sample: Sample, symbols: Symbols, version: number, split: boolean): string {
  const host = sample.host.map((address) => symbols.label(address, 0, 0));
  const label = ({ kind, address, line }: GuestFrame): string | undefined =>
    kind === 'fast' ? FAST_FUNCTIONS[address] : symbols.label(address, line, 0);
  const merged = version === 1 ? [...host, ...sample.guest.map(label)] : interleave(host, sample.guest, label, split);
  const labels = [split ? `VMST_${sample.state}` : undefined, ...merged].filter((text) => text !== undefined);
  return version === 1 || split ? `${labels.map((text) => `${text};`).join('')} ` : `${labels.join(';')};\t`;
}

function interleave(
  host: readonly string[],
  guest: readonly GuestFrame[],
  label: (frame: GuestFrame) => string | undefined,
  cpcallDropsOutermost: boolean,
): (string | undefined)[] {
  const left = [...guest];
  return host.flatMap((name) => {
    if (name.startsWith('lua_cpcall')) left.splice(cpcallDropsOutermost ? 0 : -1, 1);
    if (!name.startsWith('lua_call') && !name.startsWith('lua_pcall')) return [name];
    const firstC = left.findIndex(({ kind }) => kind === 'c');
    const shown = left.slice(0, firstC < 0 ? left.length : firstC).map(label);
    left.splice(firstC, 1);
    return [name, ...shown];
  });
}
