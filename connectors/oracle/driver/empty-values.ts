interface ReadPacket {
  readonly chunkedBytesBuf: { readonly chunks: readonly unknown[]; getBuf(bytes: number): Buffer };
  _readBytesWithLength(length: number): Buffer;
}

/**
 * A large object comes in pieces, and an empty one in none. The driver throws a TypeError if that is the first such
 * value of a session, since only a piece gives it a buffer. Its version is pinned, and a test reads such a value first.
 */
export function allowEmptyValuesInDriver(): void {
  const { prototype } = (require('oracledb/lib/thin/protocol/packet.js') as { ReadPacket: { prototype: ReadPacket } })
    .ReadPacket;
  const original = prototype._readBytesWithLength;
  prototype._readBytesWithLength = function (this: ReadPacket, length: number): Buffer {
    if (this.chunkedBytesBuf.chunks.length === 0) this.chunkedBytesBuf.getBuf(1);
    return original.call(this, length);
  };
}
