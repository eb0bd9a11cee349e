/** Writes the fields that `FieldReader` reads. Numbers are rounded to whole ones. */
export class FieldWriter {
  length = 0;
  private buffer = Buffer.allocUnsafe(256);

  unsigned(value: number): this {
    this.reserve(10);
    let rest = Math.max(0, Math.round(value));
    for (; rest >= 128; rest = Math.floor(rest / 128)) this.buffer[this.length++] = (rest % 128) + 128;
    this.buffer[this.length++] = rest;
    return this;
  }

  /** The bytes' count, and then the bytes. */
  section(bytes: Uint8Array): this {
    this.unsigned(bytes.length).reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
    return this;
  }

  fields(...fields: (number | string)[]): this {
    for (const field of fields) {
      if (typeof field === 'number') this.unsigned(field);
      else this.section(Buffer.from(field));
    }
    return this;
  }

  /** Empties the writer. The bytes are valid until it is next written to. */
  take(): Buffer {
    const bytes = this.buffer.subarray(0, this.length);
    this.length = 0;
    return bytes;
  }

  private reserve(count: number): void {
    if (this.length + count > this.buffer.length) this.buffer = Buffer.concat([this.buffer], 2 * (this.length + count));
  }
}
