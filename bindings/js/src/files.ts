// The three files that a store is packed into. format-spec/browser.md describes them.

/** The part of `FileSystemSyncAccessHandle` that the engine uses. */
export interface Handle {
  getSize(): number;
  read(buffer: Uint8Array, options: { at: number }): number;
  write(buffer: Uint8Array, options: { at: number }): number;
  truncate(size: number): void;
  flush(): void;
  close(): void;
}

export const FILE_NAMES = ["data", "table-0", "table-1"] as const;

class MemoryFile implements Handle {
  #bytes = new Uint8Array();
  #size = 0;

  getSize(): number {
    return this.#size;
  }

  read(buffer: Uint8Array, { at }: { at: number }): number {
    const part = this.#bytes.subarray(at, Math.min(at + buffer.length, this.#size));
    buffer.set(part);
    return part.length;
  }

  write(buffer: Uint8Array, { at }: { at: number }): number {
    this.truncate(Math.max(this.#size, at + buffer.length));
    this.#bytes.set(buffer, at);
    return buffer.length;
  }

  truncate(size: number): void {
    this.#bytes.fill(0, size, this.#size);
    if (size > this.#bytes.length || size < this.#bytes.length / 4) {
      const bytes = new Uint8Array(Math.ceil(size * 1.5));
      bytes.set(this.#bytes.subarray(0, size));
      this.#bytes = bytes;
    }
    this.#size = size;
  }

  flush(): void {
    // There is no disk.
  }

  close(): void {
    this.truncate(0);
  }
}

export function memoryFiles(): Handle[] {
  return FILE_NAMES.map(() => new MemoryFile());
}
