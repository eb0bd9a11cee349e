import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

const SECTION_HEADER_SIZE = 64;
const SYMBOL_SIZE = 24;
const ET_DYN = 3;

export function readBytes(path: string, position: number, length: number): Buffer {
  const descriptor = openSync(path, 'r');
  try {
    // Files of /proc report no size.
    if (length > (fstatSync(descriptor).size || length)) throw new Error(`${path} is cut short`);
    const bytes = Buffer.alloc(length);
    if (readSync(descriptor, bytes, 0, length, position) < length) throw new Error(`${path} is cut short`);
    return bytes;
  } finally {
    closeSync(descriptor);
  }
}

export const wordAt = (bytes: Buffer, offset: number): number => Number(bytes.readBigUInt64LE(offset));

/** The sections and symbols of a 64-bit little-endian ELF file. Throws on any other file. */
export class ElfFile {
  /** Whether its addresses are relative to where it is loaded. */
  readonly relocatable: boolean;
  private readonly headers = new Map<string, Buffer>();

  constructor(private readonly path: string) {
    const header = readBytes(path, 0, 64);
    if (header.toString('latin1', 0, 6) !== '\x7fELF\x02\x01') throw new Error(`${path} is not a 64-bit ELF file`);
    this.relocatable = header.readUInt16LE(16) === ET_DYN;
    const count = header.readUInt16LE(60);
    const table = readBytes(path, wordAt(header, 40), count * SECTION_HEADER_SIZE);
    const entries = Array.from({ length: count }, (_, index) => table.subarray(index * SECTION_HEADER_SIZE));
    const names = this.contents(entries[header.readUInt16LE(62)]);
    for (const entry of entries) {
      const start = entry.readUInt32LE(0);
      this.headers.set(names.toString('latin1', start, names.indexOf(0, start)), entry);
    }
  }

  /** Empty if there is no such section. */
  section(name: string): Buffer {
    return this.contents(this.headers.get(name));
  }

  /** The address of a symbol that this file defines. Only exported ones outlive `strip`. */
  symbol(name: string, scope: 'exported' | 'any'): number | undefined {
    const [symbolSection, nameSection] = scope === 'exported' ? ['.dynsym', '.dynstr'] : ['.symtab', '.strtab'];
    const [names, wanted] = [this.section(nameSection), Buffer.from(`${name}\0`)];
    if (!names.includes(wanted)) return undefined;
    const symbols = this.section(symbolSection);
    for (let at = 0; at < symbols.length; at += SYMBOL_SIZE) {
      const start = symbols.readUInt32LE(at);
      if (names[start + name.length] !== 0 || symbols.readUInt16LE(at + 6) === 0) continue;
      if (wanted.equals(names.subarray(start, start + wanted.length))) return wordAt(symbols, at + 8);
    }
    return undefined;
  }

  private contents(header: Buffer | undefined): Buffer {
    return header ? readBytes(this.path, wordAt(header, 24), wordAt(header, 32)) : Buffer.alloc(0);
  }
}
