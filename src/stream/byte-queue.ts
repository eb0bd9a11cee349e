/** Bytes that have arrived and are not yet used. Appending costs amortised constant time a byte, in any split. */
export class ByteQueue {
  private storage = Buffer.alloc(0);
  private start = 0;
  private end = 0;

  get length(): number {
    return this.end - this.start;
  }

  /** Valid until the next `append`. */
  peek(): Buffer {
    return this.storage.subarray(this.start, this.end);
  }

  append(bytes: Uint8Array): void {
    if (this.end + bytes.length > this.storage.length) {
      const kept = this.peek();
      const wanted = 2 * (kept.length + bytes.length);
      if (wanted > this.storage.length) this.storage = Buffer.alloc(wanted);
      this.end = kept.copy(this.storage);
      this.start = 0;
    }
    this.storage.set(bytes, this.end);
    this.end += bytes.length;
  }

  drop(count: number): void {
    this.start += count;
  }
}
