// Tells from a command, before it runs, whether it starts a Node that may not read the agent.
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { basename, delimiter, isAbsolute, resolve, sep } from 'node:path';
import { type Flag, flagsOf, wordsOfNodeOptions } from '../../control/node-flags';
import { PRELOAD } from '../../control/preload-option';
import { DENIES_PRELOADS } from './guard';

const NODE = /^node(js)?[-\d.]*(\.exe)?$/;
const SHELL = /^(a|ba|da|k|z)?sh$/;
const ENABLES = /^--(experimental-)?permission$/;
const SCRIPT_BYTES = 64 * 1024;
const MAX_SCRIPTS = 8;

export interface Command {
  file: string;
  args: string[];
  cwd: string;
  /** The value of one of its environment's variables. */
  variable(name: string): string | undefined;
  nodeOptions: string;
}

export function flagsDenyAgent(nodeOptions: string, args: string[], cwd: string): boolean {
  return denies([...flagsOf(wordsOfNodeOptions(nodeOptions)), ...flagsOf(args)], cwd);
}

export function commandDeniesAgent(command: Command): boolean {
  const { file, args, cwd, nodeOptions } = command;
  if (isNode(file)) return flagsDenyAgent(nodeOptions, args, cwd);
  const inherited = flagsOf(wordsOfNodeOptions(nodeOptions));
  return denies(inherited, cwd) || textDenies([file, ...args].join(' '), command, inherited, new Set());
}

const isNode = (file: string): boolean => file === process.execPath || NODE.test(basename(file));

/** Without `cwd`, a relative grant counts for nothing. */
function denies(flags: Flag[], cwd?: string): boolean {
  // Node 20's policies refuse every file that they do not list.
  if (flags.some(([name]) => name === '--experimental-policy')) return true;
  if (!flags.some(([name]) => ENABLES.test(name))) return false;
  return !flags.some(([name, grant]) => name === '--allow-fs-read' && grant && coversPreload(grant, cwd));
}

function coversPreload(grant: string, cwd: string | undefined): boolean {
  if (grant === '*') return true;
  if (cwd === undefined && !isAbsolute(grant)) return false;
  const [start, ...afterWildcard] = resolve(cwd ?? '', grant).split('*');
  return PRELOAD.startsWith(afterWildcard.length > 0 || start.endsWith(sep) ? start : start + sep);
}

/** For a wrapper's arguments, a shell's command line or a script. It goes by the words, and runs nothing. */
function textDenies(text: string, command: Command, inherited: Flag[], seen: Set<string>): boolean {
  const code = text
    .replaceAll('\\\n', ' ')
    .replace(/^\s*#(?!!).*/gm, '')
    .replace(/\$\{?(\w+)\}?/g, (word, name) => (name === 'NODE_OPTIONS' ? word : (command.variable(name) ?? word)));
  return code.split(/[;&|\n]/).some((statement) => {
    const words = statement.split(/[\s"'`()]+|(?<=^\s*\w+|NODE_OPTIONS)=/).filter(Boolean);
    // Many programs have a --permission of their own, and only older versions of Node need our help with theirs.
    const meansNode = DENIES_PRELOADS && words.some((word) => word === 'NODE_OPTIONS' || isNode(word));
    const flags = words.flatMap((word, at) => flagsOf([word, words[at + 1] ?? '']).slice(0, 1));
    if (denies([...inherited, ...flags.filter(([name]) => meansNode || name !== '--permission')])) return true;
    return scriptsOf(words, command, seen).some((script) => textDenies(script, command, inherited, seen));
  });
}

/** The texts of the scripts that a statement runs: by their path, through a shell, or as the command itself. */
function scriptsOf(words: string[], { file, cwd, variable }: Command, seen: Set<string>): string[] {
  if (!DENIES_PRELOADS) return [];
  return words.flatMap((word, at) => {
    const throughShell = !word.startsWith('-') && words.slice(0, at).some((it) => SHELL.test(basename(it)));
    const named = word === file || word.startsWith('./') || (word.includes('/') && (at === 0 || word.endsWith('.sh')));
    if (!(named || throughShell) || seen.has(word) || seen.size === MAX_SCRIPTS) return [];
    const folders = word === file && !word.includes('/') ? (variable('PATH') ?? '').split(delimiter) : [''];
    const found = folders.map((folder) => resolve(cwd, folder, word)).find(isFile);
    if (!found) return [];
    seen.add(word);
    const text = readStart(found);
    const [firstLine] = text.split('\n', 1);
    if (!text.startsWith('#!')) return word.endsWith('.sh') ? [text] : [];
    // A Node script has an agent, which looks at what it starts.
    return [firstLine.split(/\s+/).some((it) => SHELL.test(basename(it))) ? text : firstLine];
  });
}

function isFile(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isFile() === true;
  } catch {
    return false;
  }
}

function readStart(path: string): string {
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    const bytes = Buffer.allocUnsafeSlow(SCRIPT_BYTES);
    // graceful-fs, as in npm, reads nothing unless it is given a length.
    return bytes.toString('utf8', 0, readSync(file, bytes, 0, bytes.length, 0));
  } catch {
    return '';
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
