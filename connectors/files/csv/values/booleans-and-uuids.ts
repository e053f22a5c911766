const [TRUE, FALSE] = [Buffer.from('true'), Buffer.from('false')];

/** Whether the bytes are `true` or `false`, in any case. */
export function isBoolean(bytes: Buffer, start: number, end: number): boolean {
  const word = end - start === TRUE.length ? TRUE : FALSE;
  if (end - start !== word.length) return false;
  for (let index = 0; index < word.length; index++) {
    if (((bytes[start + index] as number) | 0x20) !== word[index]) return false;
  }
  return true;
}

/** Whether the bytes are a UUID with its four dashes, in any case. */
export function isUuid(bytes: Buffer, start: number, end: number): boolean {
  if (end - start !== 36) return false;
  for (let index = 0; index < 36; index++) {
    const byte = bytes[start + index] as number;
    const isHex = (byte >= 0x30 && byte <= 0x39) || ((byte | 0x20) >= 0x61 && (byte | 0x20) <= 0x66);
    if (index === 8 || index === 13 || index === 18 || index === 23 ? byte !== 0x2d : !isHex) return false;
  }
  return true;
}
