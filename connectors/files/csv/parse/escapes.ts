/** The backslash escapes that cqlsh, PostgreSQL and MySQL write. */
import type { Syntax } from './dialect';

export type Escapes = NonNullable<Syntax['escapes']>;

/** Each matches at every backslash. An empty group means that the tool has no such escape. */
const PATTERNS: Readonly<Record<Escapes, RegExp>> = {
  // cqlsh escapes a value, and Python's CSV writer then escapes each of its backslashes again, since version 3.10.
  cqlsh: /\\(?:\\(\\\\|[nrtN]|x[\da-f]{2})|("))?/g,
  'cqlsh-old': /\\([\\nrtN"]|x[\da-f]{2})?|"(")/g,
  postgres: /\\([0-3][0-7]{2}|x[\da-fA-F]{1,2}|[\s\S])?/g,
  mysql: /\\([\s\S])?/g,
};

const BACKSLASH = { '\\': '\\' };
const USUAL = { ...BACKSLASH, n: '\n', r: '\r', t: '\t' };
/** A `\N` within a value is a null in a collection, and is kept for its reader. */
const CQLSH = { ...USUAL, '\\\\': '\\', '"': '"', N: '\\N' };
const MEANINGS: Readonly<Record<Escapes, Readonly<Record<string, string>>>> = {
  cqlsh: CQLSH,
  'cqlsh-old': CQLSH,
  postgres: { ...USUAL, b: '\b', f: '\f', v: '\v' },
  mysql: { ...USUAL, 0: '\0', b: '\b', Z: '\x1a', '"': '"', "'": "'", '\n': '\n', '\r': '\r' },
};

/** Takes and returns bytes as Latin-1 text. The result is never longer. Undefined if the tool has no such escape. */
export function unescaped(bytes: string, escapes: Escapes, delimiter: string): string | undefined {
  let isValid = true;
  const value = bytes.replace(PATTERNS[escapes], (_, first?: string, second?: unknown) => {
    const code = first ?? (typeof second === 'string' ? second : '');
    const meaning = MEANINGS[escapes][code] ?? numbered(code, escapes);
    // PostgreSQL writes a tab as \t.
    if (meaning === undefined && code === delimiter[0] && (escapes === 'mysql' || code !== '\t')) return code;
    isValid &&= meaning !== undefined;
    return meaning ?? '';
  });
  return isValid ? value : undefined;
}

/** A numeric escape is a character in cqlsh, and a byte in PostgreSQL. */
function numbered(code: string, escapes: Escapes): string | undefined {
  if (code.length < 2) return undefined;
  const character = String.fromCharCode(
    code[0] === 'x' ? Number.parseInt(code.slice(1), 16) : Number.parseInt(code, 8),
  );
  return escapes === 'postgres' ? character : Buffer.from(character).toString('latin1');
}
