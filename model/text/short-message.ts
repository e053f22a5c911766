import { count } from './counts';

/** Longer than any name, path or address that a message has reason to quote. */
const LONG_WORD = /\S{400,}/g;
const LONGEST_LINE = 1500;

/** A message that quotes its input, cut to a size that people read. Its end stays, since that holds the remedy. */
export function shortMessage(message: string, most = 6000): string {
  const withShortWords = message.replace(LONG_WORD, (word) => withoutMiddle(word, 160));
  const lines = withShortWords.split('\n').map((line) => withoutMiddle(line, LONGEST_LINE));
  return withoutMiddle(lines.join('\n'), most);
}

function withoutMiddle(text: string, most: number): string {
  if (text.length <= most) return text;
  const kept = most - 40;
  const [head, tail] = [text.slice(0, Math.ceil(kept * 0.6)), text.slice(-Math.floor(kept * 0.4))];
  // Half of a surrogate pair is no valid text.
  const ends = [head.replace(/[\ud800-\udbff]$/, ''), tail.replace(/^[\udc00-\udfff]/, '')];
  return ends.join(`…[${count(text.length - kept)} characters]…`);
}
