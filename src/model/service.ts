// A service is what stays the same when a process is replaced. Its name and labels come from the target's environment.
import type { Recording } from './recording';

type Described = Pick<Recording, 'attributes'>;

/** As Prometheus and Pyroscope name labels; they keep those that begin with `__` for themselves. */
export const LABEL_NAME = /^(?!__)[A-Za-z_]\w*$/;

/** Options of node and luajit whose value is the next word. */
const TAKES_VALUE = /^(-[rClj]|--(require|import|loader|experimental-loader|conditions|env-file|title))$/;
const INLINE_CODE = /^(-e|-p|-pe|--eval|--print)(=|$)/;
const SCRIPT_ENDING = /\.([cm]?[jt]sx?|lua)$/;

/** PROFCTL_SERVICE, or else the npm package, or else the script's name. */
export function serviceOf({ attributes }: Described): string {
  const { service, package: packageName, command = '', runtime } = attributes;
  return service?.trim() || packageName || scriptOf(command) || runtime || 'unknown';
}

/** Without a script, as with `node -e`, the program's own name. */
function scriptOf(command: string): string {
  const [program, ...words] = command.trim().split(/\s+/);
  const nameOf = (path: string): string => path.slice(path.lastIndexOf('/') + 1).replace(SCRIPT_ENDING, '');
  for (let index = 0; index < words.length && !INLINE_CODE.test(words[index]); index++) {
    if (TAKES_VALUE.test(words[index])) index++;
    else if (!words[index].startsWith('-')) return nameOf(words[index]) || nameOf(program);
  }
  return nameOf(program);
}

/** The target's own labels, over `defaults`. */
export function labelsOf({ attributes }: Described, defaults: Record<string, string> = {}): Record<string, string> {
  return { ...defaults, ...parseLabels(attributes.labels ?? '') };
}

/** Reads `key=value,key=value`. A pair that is no label is left out: a target must run whatever its variables hold. */
export function parseLabels(text: string): Record<string, string> {
  return Object.fromEntries(
    text.split(',').flatMap((pair) => [parseLabel(pair)].filter((label) => label !== undefined)),
  );
}

export function parseLabel(pair: string): [name: string, value: string] | undefined {
  const [, name = '', value = ''] = /^([^=]*)=(.*)$/s.exec(pair)?.map((part) => part.trim()) ?? [];
  return LABEL_NAME.test(name) && value !== '' && !value.includes(',') ? [name, value] : undefined;
}
