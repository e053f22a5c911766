import { JobError } from '../../model/errors/errors';

const TOKEN = /\*\*\/|\*+|\?|\[!?[^\]/]+\]|\{[^{}]*\}|./gsu;

/** Maps the positions in a path that the glob has reached, in ascending order, to those after one more token. */
type Matcher = (path: readonly string[], positions: readonly number[]) => number[];

export function isGlob(text: string): boolean {
  return /[*?]|\[.+\]|\{.*\}/.test(text);
}

/**
 * `*`, `?` and `[a-z]` match within a name, `**` spans folders, and `{a,b}` is a choice. None of them matches the start
 * of a name that begins with `.` or `_`, which is how editors, Spark and Hadoop mark what is not data. All possible
 * matches advance together, because a regular expression would backtrack, which takes exponential time.
 */
export function globMatcher(glob: string): (path: string) => boolean {
  try {
    const matcher = sequence(glob.replace(/(^|\/)\*\*(?!\/)/g, '$1**/*'));
    return (path) => {
      const characters = [...path];
      return matcher(characters, [0]).at(-1) === characters.length;
    };
  } catch {
    throw new JobError(`from: ${glob} is not a valid glob. Check its [ranges].`);
  }
}

function sequence(glob: string): Matcher {
  const matchers = [...glob.matchAll(TOKEN)].map(([token]) => matcherOf(token));
  return (path, start) => {
    let positions = [...start];
    for (const matcher of matchers) if (positions.length > 0) positions = matcher(path, positions);
    return positions;
  };
}

function matcherOf(token: string): Matcher {
  if (token === '**/') return anyFolders;
  if (token.startsWith('*')) return anyCharacters;
  if (/^\{.*\}$/s.test(token)) {
    const choices = token.slice(1, -1).split(',').map(sequence);
    return (path, positions) =>
      [...new Set(choices.flatMap((choice) => choice(path, positions)))].sort((a, b) => a - b);
  }
  if (token !== '?' && !/^\[.+\]$/s.test(token))
    return (path, positions) => positions.filter((at) => path[at] === token).map((at) => at + 1);
  const range = new RegExp(token === '?' ? '[^/]' : token.replace(/^\[!/, '[^/').replaceAll('\\', '\\\\'), 'u');
  return (path, positions) =>
    positions.filter((at) => !isHidden(path, at) && range.test(path[at] ?? '')).map((at) => at + 1);
}

function isHidden(path: readonly string[], at: number): boolean {
  if (at > 0 && path[at - 1] !== '/') return false;
  // A partition's folder is named after its column, which may begin with an underscore.
  return path[at] === '.' || (path[at] === '_' && !path.slice(at, Math.max(path.indexOf('/', at), at)).includes('='));
}

const anyCharacters: Matcher = (path, positions) => {
  const reached: number[] = [];
  for (const start of positions) {
    if (isHidden(path, start) || start <= (reached.at(-1) ?? -1)) continue;
    reached.push(start);
    for (let at = start; at < path.length && path[at] !== '/'; at++) reached.push(at + 1);
  }
  return reached;
};

const anyFolders: Matcher = (path, positions) => {
  const reached = new Set(positions);
  for (const at of reached) if (!isHidden(path, at) && path.includes('/', at)) reached.add(path.indexOf('/', at) + 1);
  return [...reached].sort((a, b) => a - b);
};
