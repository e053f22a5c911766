import { JobError } from '../../model/errors/errors';

const TOKEN = /\*\*\/|\*+|\?|\[!?[^\]/]+\]|\{[^{}]*\}|./gsu;

/** Takes the places in a path that the glob has reached, in rising order, and gives those after one more token. */
type Step = (path: readonly string[], places: readonly number[]) => number[];

export function isGlob(text: string): boolean {
  return /[*?]|\[.+\]|\{.*\}/.test(text);
}

/**
 * `*`, `?` and `[a-z]` match within a name, `**` spans folders, and `{a,b}` is a choice. None of them matches the
 * start of a name that begins with `.` or `_`, which is how editors, Spark and Hadoop mark what is not data.
 * All readings advance together: a regular expression would try them in turn, which takes exponential time.
 */
export function globMatcher(glob: string): (path: string) => boolean {
  try {
    const step = sequence(glob.replace(/(^|\/)\*\*(?!\/)/g, '$1**/*'));
    return (path) => {
      const characters = [...path];
      return step(characters, [0]).at(-1) === characters.length;
    };
  } catch {
    throw new JobError(`from: ${glob} is not a valid glob. Check its [ranges].`);
  }
}

function sequence(glob: string): Step {
  const steps = [...glob.matchAll(TOKEN)].map(([token]) => stepOf(token));
  return (path, start) => {
    let places = [...start];
    for (const step of steps) if (places.length > 0) places = step(path, places);
    return places;
  };
}

function stepOf(token: string): Step {
  if (token === '**/') return anyFolders;
  if (token.startsWith('*')) return anyCharacters;
  if (/^\{.*\}$/s.test(token)) {
    const choices = token.slice(1, -1).split(',').map(sequence);
    return (path, places) => [...new Set(choices.flatMap((choice) => choice(path, places)))].sort((a, b) => a - b);
  }
  if (token !== '?' && !/^\[.+\]$/s.test(token))
    return (path, places) => places.filter((at) => path[at] === token).map((at) => at + 1);
  const range = new RegExp(token === '?' ? '[^/]' : token.replace(/^\[!/, '[^/').replaceAll('\\', '\\\\'), 'u');
  return (path, places) => places.filter((at) => !isHidden(path, at) && range.test(path[at] ?? '')).map((at) => at + 1);
}

function isHidden(path: readonly string[], at: number): boolean {
  if (at > 0 && path[at - 1] !== '/') return false;
  // A partition's folder is named after its column, which may begin with an underscore.
  return path[at] === '.' || (path[at] === '_' && !path.slice(at, Math.max(path.indexOf('/', at), at)).includes('='));
}

const anyCharacters: Step = (path, places) => {
  const reached: number[] = [];
  for (const start of places) {
    if (isHidden(path, start) || start <= (reached.at(-1) ?? -1)) continue;
    reached.push(start);
    for (let at = start; at < path.length && path[at] !== '/'; at++) reached.push(at + 1);
  }
  return reached;
};

const anyFolders: Step = (path, places) => {
  const reached = new Set(places);
  for (const at of reached) if (!isHidden(path, at) && path.includes('/', at)) reached.add(path.indexOf('/', at) + 1);
  return [...reached].sort((a, b) => a - b);
};
