// Learns about a process's Node by reading it, never by running it.
import { readlinkSync } from 'node:fs';
import { constants } from 'node:os';
import { ElfFile, readBytes, wordAt } from './elf';
import { attempt, readProc } from './target';

/** node::Start(int, char**). Runtimes that only imitate Node's addon interface lack it. */
const NODE_ENTRY = '_ZN4node5StartEiPPc';
/** Offsets in uv_signal_t, which is part of libuv's stable ABI. */
const UV_SIGNAL = { number: 104, left: 112, right: 120, size: 128 };
const MAX_TREE_DEPTH = 64;

/** The executable or library that holds a process's Node. */
export interface NodeImage {
  elf: ElfFile;
  loadAddress: number;
}

export function findNodeImage(pid: number): NodeImage | undefined {
  const executable = attempt(() => readlinkSync(`/proc/${pid}/exe`));
  for (const [, address, path] of readProc(pid, 'maps').matchAll(/^(\w+)-\w+ \S+ 0+ \S+ \d+ +(\/.*)$/gm)) {
    if (path !== executable && !/\/libnode\.so[.\d]*$/.test(path)) continue;
    const image = attempt(() => {
      // The link still works after an upgrade has replaced the file.
      const elf = new ElfFile(path === executable ? `/proc/${pid}/exe` : `/proc/${pid}/root${path}`);
      if (elf.symbol(NODE_ENTRY, 'exported') === undefined) return undefined;
      return { elf, loadAddress: elf.relocatable ? Number.parseInt(address, 16) : 0 };
    });
    if (image) return image;
  }
  return undefined;
}

/** Node holds the name of the entry point that it looks for in addons, and that ends in its ABI. */
export function abiOf({ elf }: NodeImage): string | undefined {
  const constantData = elf.section('.rodata');
  const start = constantData.indexOf('node_register_module_v');
  return start < 0 ? undefined : /_v(\d+)\0/.exec(constantData.toString('latin1', start, start + 32))?.[1];
}

/**
 * Whether the program listens for SIGUSR1 itself, going by libuv's tree of signal handles: the kernel shows the signal
 * as caught either way. Undefined if Node is stripped or the process's memory is closed to us.
 */
export function listensForSigusr1(pid: number, { elf, loadAddress }: NodeImage): boolean | undefined {
  return attempt(() => {
    // Clang renames a structure of one field.
    const tree = elf.symbol('uv__signal_tree', 'any') ?? elf.symbol('uv__signal_tree.0', 'any');
    if (tree === undefined) return undefined;
    const memory = `/proc/${pid}/mem`;
    let address = wordAt(readBytes(memory, loadAddress + tree, 8), 0);
    for (let depth = 0; address !== 0 && depth < MAX_TREE_DEPTH; depth++) {
      const handle = readBytes(memory, address, UV_SIGNAL.size);
      const signal = handle.readInt32LE(UV_SIGNAL.number);
      if (signal === constants.signals.SIGUSR1) return true;
      address = wordAt(handle, constants.signals.SIGUSR1 < signal ? UV_SIGNAL.left : UV_SIGNAL.right);
    }
    return false;
  });
}
