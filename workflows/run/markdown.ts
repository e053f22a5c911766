/** Punctuation that Markdown may read as syntax. An underscore within a word is harmless, and common in names. */
const SYNTAX = /[!-+\-./:-@[-^`{-~]|(?<![A-Za-z0-9])_|_(?![A-Za-z0-9])/g;

/** A user's text as Markdown that shows just that text, on one line, cut to `length` characters. */
export function plainText(text: string, length = 100): string {
  const characters = [...text.replace(/\s+/g, ' ')];
  const shown = characters.length > length ? `${characters.slice(0, length - 1).join('')}…` : characters.join('');
  return shown.replace(SYNTAX, '\\$&');
}
