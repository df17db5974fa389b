// Values as bytes, as src/protocol/wire.rs reads and writes them.

import { type Failure, SiltstoneError, failure } from "./errors.js";

export type Bytes = Uint8Array<ArrayBuffer>;

const Tag = {
  nothing: 0,
  flag: 1,
  number: 2,
  unsigned: 3,
  signed: 4,
  date: 5,
  text: 6,
  bytes: 7,
  floats: 8,
  list: 9,
  object: 10,
} as const;

/** Deeper than the engine takes. It stops a value that contains itself. */
const DEPTH = 256;

/** Names and ids are mostly ASCII and no longer than this. A loop copies those faster than a codec. */
const SHORT_TEXT = 24;

/** How many of a reply's property names are remembered. */
const KEPT_NAMES = 32;

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });

/** Unlike `instanceof`, this knows an array from another realm, such as a Buffer under Jest. */
export function isView(value: unknown, type: string): value is ArrayBufferView {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === type;
}

export function isPlainObject(value: unknown): value is object {
  return Object.prototype.toString.call(value) === "[object Object]";
}

class Writer {
  bytes = new Uint8Array(512);
  view = new DataView(this.bytes.buffer);
  at = 0;

  /** Makes room for a tag, a length and this much more. */
  reserve(length: number): void {
    const needed = this.at + 5 + length;
    if (needed <= this.bytes.length) return;
    const bytes = new Uint8Array(Math.max(needed, 2 * this.bytes.length));
    bytes.set(this.bytes.subarray(0, this.at));
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }

  /** Writes a tag, and returns where the `length` bytes after it go. */
  tag(tag: number, length: number): number {
    this.reserve(length);
    this.bytes[this.at] = tag;
    this.at += 1 + length;
    return this.at - length;
  }

  text(text: string): void {
    this.reserve(3 * text.length);
    const start = this.at + 4;
    let written = 0;
    while (text.length <= SHORT_TEXT && text.charCodeAt(written) < 128) {
      this.bytes[start + written] = text.charCodeAt(written);
      written++;
    }
    if (written < text.length)
      written = encoder.encodeInto(text, this.bytes.subarray(start)).written;
    this.view.setUint32(this.at, written, true);
    this.at += 4 + written;
  }

  value(value: unknown, depth: number): void {
    if (depth > DEPTH) throw failure("invalidArgument", "a value is nested too deeply");
    // Room for any number now, so that `tag` does not replace the view while it is being used.
    this.reserve(8);
    if (value === undefined || value === null) {
      this.tag(Tag.nothing, 0);
    } else if (typeof value === "string") {
      this.tag(Tag.text, 0);
      this.text(value);
    } else if (typeof value === "boolean") {
      this.view.setUint8(this.tag(Tag.flag, 1), Number(value));
    } else if (typeof value === "number") {
      this.view.setFloat64(this.tag(Tag.number, 8), value, true);
    } else if (typeof value === "bigint") {
      if (value < -(2n ** 63n) || value >= 2n ** 64n) {
        throw failure("invalidArgument", `${value} does not fit in 64 bits`);
      }
      this.view.setBigUint64(this.tag(value < 0n ? Tag.signed : Tag.unsigned, 8), value, true);
    } else if (value instanceof Date) {
      this.view.setFloat64(this.tag(Tag.date, 8), value.getTime(), true);
    } else if (isView(value, "Uint8Array") || isView(value, "Float32Array")) {
      const tag = isView(value, "Uint8Array") ? Tag.bytes : Tag.floats;
      const at = this.tag(tag, 4 + value.byteLength);
      this.view.setUint32(at, value.byteLength, true);
      this.bytes.set(new Uint8Array(value.buffer, value.byteOffset, value.byteLength), at + 4);
    } else if (Array.isArray(value)) {
      this.view.setUint32(this.tag(Tag.list, 4), value.length, true);
      for (const item of value) this.value(item, depth + 1);
    } else {
      this.object(value, depth);
    }
  }

  object(value: object, depth: number): void {
    // A Map, Set or ArrayBuffer has no entries of its own, and would pass for an empty object.
    const type = Object.prototype.toString.call(value).slice(8, -1);
    if (type !== "Object")
      throw failure("invalidArgument", `a value of type ${type} cannot be used`);
    const entries = Object.entries(value).filter(([, item]) => item !== undefined && item !== null);
    this.view.setUint32(this.tag(Tag.object, 4), entries.length, true);
    for (const [name, item] of entries) {
      this.text(name);
      this.value(item, depth + 1);
    }
  }
}

/** Properties that are null or undefined are left out. */
export function encode(value: unknown): Bytes {
  const writer = new Writer();
  writer.value(value, 0);
  return writer.bytes.subarray(0, writer.at);
}

class Reader {
  at = 0;
  readonly view: DataView;

  readonly bytes: Bytes;
  readonly names: string[] = [];

  constructor(bytes: Bytes) {
    // The addon gives a Buffer, whose `slice` does not copy and whose `subarray` is slow.
    this.bytes = new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  skip(length: number): number {
    return (this.at += length) - length;
  }

  length(): number {
    return this.view.getUint32(this.skip(4), true);
  }

  slice(): Bytes {
    return this.bytes.subarray(this.skip(this.length()), this.at);
  }

  text(): string {
    const length = this.length();
    const start = this.skip(length);
    let text = "";
    for (let at = start; at < this.at; at++) {
      const byte = this.view.getUint8(at);
      if (byte > 127 || length > SHORT_TEXT)
        return decoder.decode(this.bytes.subarray(start, this.at));
      text += String.fromCharCode(byte);
    }
    return text;
  }

  /** A page repeats a few names, and a string that has named a property is faster to use again. */
  name(): string {
    const length = this.view.getUint32(this.at, true);
    const start = this.at + 4;
    for (const known of this.names) {
      if (known.length !== length || !this.hasAscii(known, start)) continue;
      this.at = start + length;
      return known;
    }
    const name = this.text();
    if (this.names.length < KEPT_NAMES) this.names.push(name);
    return name;
  }

  hasAscii(text: string, start: number): boolean {
    for (let at = 0; at < text.length; at++) {
      const unit = text.charCodeAt(at);
      if (unit > 127 || unit !== this.bytes[start + at]) return false;
    }
    return true;
  }

  items<T>(read: () => T): T[] {
    const items = [];
    for (let left = this.length(); left > 0; left--) items.push(read());
    return items;
  }

  object(): object {
    let object: Record<string, unknown> = {};
    for (let left = this.length(); left > 0; left--) {
      const name = this.name();
      // Assigning to an attribute of this name would set the prototype.
      if (name === "__proto__") object = { ...object, [name]: this.value() };
      else object[name] = this.value();
    }
    return object;
  }

  value(): unknown {
    switch (this.view.getUint8(this.skip(1))) {
      case Tag.flag:
        return this.view.getUint8(this.skip(1)) !== 0;
      case Tag.number:
        return this.view.getFloat64(this.skip(8), true);
      case Tag.unsigned:
        return this.view.getBigUint64(this.skip(8), true);
      case Tag.signed:
        return this.view.getBigInt64(this.skip(8), true);
      case Tag.date:
        return new Date(this.view.getFloat64(this.skip(8), true));
      case Tag.text:
        return this.text();
      case Tag.bytes:
        return this.slice();
      case Tag.floats:
        return new Float32Array(this.slice().slice().buffer);
      case Tag.list:
        return this.items(() => this.value());
      case Tag.object:
        return this.object();
      default:
        return undefined;
    }
  }
}

/** Returns a reply's value, or throws its error. */
export function unwrap(reply: Bytes): unknown {
  const { value, error } = new Reader(reply).value() as { value?: unknown; error?: Failure };
  if (error) throw new SiltstoneError(error);
  return value;
}
