/**
 * Structured clones over a pipe. Node's own channel gathers and copies a whole message in one turn of the event loop.
 * Here the bytes of typed arrays follow the message, and go straight to their place as they arrive.
 */
import type { Readable, Writable } from 'node:stream';
import { DefaultDeserializer, DefaultSerializer } from 'node:v8';

const KINDS = [
  Uint8Array,
  Int8Array,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
];

const bytesOf = ({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array =>
  new Uint8Array(buffer, byteOffset, byteLength);

class Writer extends DefaultSerializer {
  readonly arrays: Uint8Array[] = [];

  _writeHostObject(array: ArrayBufferView): void {
    this.writeUint32(KINDS.findIndex((Kind) => array instanceof Kind));
    this.writeUint32(Number(array.buffer instanceof SharedArrayBuffer));
    this.writeDouble(array.byteLength);
    this.arrays.push(bytesOf(array));
  }
}

class Reader extends DefaultDeserializer {
  readonly arrays: Uint8Array[] = [];

  _readHostObject(): ArrayBufferView {
    const Kind: new (buffer: ArrayBuffer) => ArrayBufferView = KINDS[this.readUint32()];
    const Memory = this.readUint32() ? SharedArrayBuffer : ArrayBuffer;
    const array = new Kind(new Memory(this.readDouble()) as ArrayBuffer);
    this.arrays.push(bytesOf(array));
    return array;
  }
}

export function send(pipe: Writable, message: unknown): void {
  const writer = new Writer();
  writer.writeHeader();
  writer.writeValue(message);
  const head = writer.releaseBuffer();
  pipe.cork();
  for (const bytes of [bytesOf(Uint32Array.of(head.length)), head, ...writer.arrays]) pipe.write(bytes);
  pipe.uncork();
}

export function receive<T>(pipe: Readable, onMessage: (message: T) => void): void {
  /** Yields each array that the next bytes must fill. */
  function* places(): Generator<Uint8Array, never> {
    for (;;) {
      const length = new Uint32Array(1);
      yield bytesOf(length);
      const head = new Uint8Array(length[0]);
      yield head;
      const reader = new Reader(head);
      reader.readHeader();
      const message = reader.readValue();
      yield* reader.arrays.filter((array) => array.length > 0);
      onMessage(message);
    }
  }
  const next = places();
  let unfilled = next.next().value;
  pipe.on('data', (chunk: Buffer) => {
    for (let at = 0; at < chunk.length; ) {
      const copied = chunk.copy(unfilled, 0, at);
      at += copied;
      unfilled = copied < unfilled.length ? unfilled.subarray(copied) : next.next().value;
    }
  });
}
