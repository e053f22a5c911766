import { JobError } from '../../../model/errors';

const TOKEN = /\*\*\/|\*+|\?|\[!?[^\]/]+\]|\{[^{}]*\}|./gsu;
const VISIBLE = '(?![._])';

export function isGlob(text: string): boolean {
  return /[*?]|\[.+\]|\{.*\}/.test(text);
}

/**
 * `*`, `?` and `[a-z]` match within a name, `**` spans folders, and `{a,b}` is a choice. None of them matches the
 * start of a name that begins with `.` or `_`, which is how editors, Spark and Hadoop mark what is not data.
 */
export function globPattern(glob: string): RegExp {
  try {
    return new RegExp(`^${translate(glob.replace(/(^|\/)\*\*(?!\/)/g, '$1**/*'), true)}$`, 'u');
  } catch {
    throw new JobError(`from: ${glob} is not a valid glob. Check its [ranges].`);
  }
}

function translate(glob: string, atNameStart: boolean): string {
  let pattern = '';
  for (const { 0: token, index } of glob.matchAll(TOKEN)) {
    const startsName = index === 0 ? atNameStart : glob[index - 1] === '/';
    const guard = startsName ? VISIBLE : '';
    if (token === '**/') pattern += `(?:${VISIBLE}[^/]+/)*`;
    else if (token.startsWith('*')) pattern += `${guard}[^/]*`;
    else if (token === '?') pattern += `${guard}[^/]`;
    else if (/^\[.+\]$/.test(token)) pattern += guard + token.replace(/^\[!/, '[^/').replaceAll('\\', '\\\\');
    else if (/^\{.*\}$/.test(token)) {
      const choices = token.slice(1, -1).split(',');
      pattern += `(?:${choices.map((choice) => translate(choice, startsName)).join('|')})`;
    } else pattern += token.replace(/[\\^$.+()[\]{}|]/, '\\$&');
  }
  return pattern;
}
