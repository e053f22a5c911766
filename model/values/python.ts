/** Strings and bytes as Python's `repr` writes them, and so pandas within a CSV file. */
import { ValueError } from '../errors/errors';

const ESCAPE = /\\(?:x([\da-f]{2})|u([\da-f]{4})|U00((?:0[\da-f]|10)[\da-f]{4})|(.?))/gs;
const LETTERS: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', '\\': '\\', "'": "'", '"': '"' };

/** `literal` has its quotes. */
export function pythonString(literal: string): string {
  if (literal.length < 2 || literal.at(-1) !== literal[0]) throw notPython();
  return literal.slice(1, -1).replace(ESCAPE, (_, byte?: string, unit?: string, point?: string, letter = '') => {
    const hex = byte ?? unit ?? point;
    const character = hex === undefined ? LETTERS[letter] : String.fromCodePoint(Number.parseInt(hex, 16));
    if (character === undefined) throw notPython();
    return character;
  });
}

/** Reads `b'\xca\xfe'`. */
export function pythonBytes(literal: string): Buffer {
  if (/[^ -~]/.test(literal)) throw notPython();
  return Buffer.from(pythonString(literal.slice(1)), 'latin1');
}

function notPython(): ValueError {
  return new ValueError('not a string as Python writes it. Check csv.dialect');
}
