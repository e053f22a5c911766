/**
 * Punctuation that Markdown may read as syntax. The UI shows a backslash before any other, such as `?`. Within a word,
 * `_`, `-` and `.` are harmless, and common in names.
 */
const SYNTAX = /[\\`*{}[\]()#+!:|&<>~^$]|(?<![A-Za-z0-9])[-._]|[-._](?![A-Za-z0-9])/g;
/** The UI curls quotes and draws fractions, except in code. A quoted name must stay correct when it is copied. */
const RESTYLED = /"|\B'|'\B|\d\/\d/;

export function paragraphs(parts: readonly (string | number | false | null | undefined)[]): string {
  return parts.filter(Boolean).join('\n\n');
}

/** A user's text as Markdown that shows just that text, on one line, cut to `length` characters. */
export function plainText(text: string, length = 100): string {
  const characters = [...text.replace(/\s+/g, ' ')];
  const shown = characters.length > length ? `${characters.slice(0, length - 1).join('')}…` : characters.join('');
  return shown.replace(/\S+/g, (word) =>
    RESTYLED.test(word) && !word.includes('`') ? `\`${word}\`` : word.replace(SYNTAX, '\\$&'),
  );
}
