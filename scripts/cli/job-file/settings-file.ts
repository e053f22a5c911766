import { createReadStream } from 'node:fs';
import {
  type Document,
  type ErrorCode,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isPair,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  visit,
} from 'yaml';
import { codeOf, JobError, messageOf } from '../../../model/errors/errors';

/** A job is sent in one Temporal payload, whose limit is 2 MiB. */
const MAX_BYTES = 1 << 20;
/** Resolving an alias searches all earlier ones. */
const MAX_ALIASES = 10_000;

/** Settings whose value is text even where it looks like a number or like null. */
const ALWAYS_TEXT = ['password', 'user', 'null', 'delimiter', 'separator'];

const QUOTE_IT = 'Check the indentation, and put quotes around a value that holds ": ", " #", "{" or a leading symbol.';

type Problem = ErrorCode | 'KEY_WITHOUT_VALUE' | 'TOO_MANY_ALIASES';

/** The parser's own messages can quote the file, and so a password. */
const SYNTAX_PROBLEMS: Partial<Record<Problem, string>> = {
  KEY_WITHOUT_VALUE:
    'this is a key with no value. Between { and } a comma ends a value, so put quotes around one that holds a comma.',
  TOO_MANY_ALIASES: `the file has more than ${MAX_ALIASES} aliases. Use \`defaults\` instead.`,
  DUPLICATE_KEY: 'this key appears twice in one mapping. Remove one.',
  TAB_AS_INDENT: 'a tab is used for indentation. Use spaces.',
  MULTIPLE_DOCS: 'a second document starts here. Keep one job in a file.',
  MISSING_CHAR: `a closing quote or bracket, a comma or a colon is missing here or just before. ${QUOTE_IT}`,
  BAD_DQ_ESCAPE: 'a backslash in double quotes starts an escape. Use single quotes.',
  BAD_ALIAS: 'a value that starts with * or & needs quotes.',
  TAG_RESOLVE_FAILED: 'a value that starts with ! needs quotes.',
};

/** A YAML or JSON file that holds one mapping. */
export class SettingsFile {
  readonly content: Readonly<Record<string, unknown>>;
  readonly #lines = new LineCounter();
  readonly #document: Document;

  constructor(
    readonly path: string,
    text: string,
  ) {
    const options = { lineCounter: this.#lines, prettyErrors: false, intAsBigInt: true, stringKeys: true, merge: true };
    // The parser's own search for a repeated key takes quadratic time.
    this.#document = parseDocument(text, { ...options, uniqueKeys: false, logLevel: 'error' });
    const [problem] = [...this.#document.errors, ...this.#document.warnings];
    if (problem) throw this.#syntaxError(problem.pos[0], problem.code);
    if (!isMap(this.#document.contents)) {
      throw new JobError(`${path} holds no settings. \`cassferry init\` writes a job file to start from.`);
    }
    this.#checkShape();
    this.#keepExact();
    try {
      this.content = JSON.parse(JSON.stringify(this.#document.toJS()));
    } catch {
      throw new JobError(`${path} has aliases that contain themselves, or too many of them. Use \`defaults\` instead.`);
    }
  }

  static async read(path: string): Promise<SettingsFile> {
    const pieces: Buffer[] = [];
    try {
      for await (const piece of createReadStream(path, { end: MAX_BYTES })) pieces.push(piece);
    } catch (error) {
      if (codeOf(error) === 'ENOENT')
        throw new JobError(`${path} does not exist. Check the path, or write a job file with \`cassferry init\`.`);
      if (codeOf(error) === 'EISDIR') throw new JobError(`${path} is a folder. Name a YAML or JSON file.`);
      throw new JobError(`${path} cannot be read: ${messageOf(error)}. Check its permissions.`);
    }
    const bytes = Buffer.concat(pieces);
    if (bytes.length > MAX_BYTES)
      throw new JobError(`${path} is larger than the limit of 1 MiB. Check that it is a job file, or divide the job.`);
    const text = bytes.toString();
    if (!Buffer.from(text).equals(bytes)) throw new JobError(`${path} is not UTF-8 text. Save it as UTF-8.`);
    return new SettingsFile(path, text);
  }

  /** Runs a check, and gives each problem that starts with a setting's path the file and line of that setting. */
  checked<T>(check: () => T): T {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof JobError)) throw error;
      const located = error.message.split('\n').map((problem) => `${this.#locationOf(problem)}: ${problem}`);
      throw new JobError(located.join('\n'));
    }
  }

  #locationOf(problem: string): string {
    let node: unknown = this.#document.contents;
    let offset: number | undefined;
    for (const segment of /^[^\s:]*/.exec(problem)?.[0].match(/[^.[\]]+/g) ?? []) {
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === segment) : undefined;
      const start = isSeq(node) ? node.items[Number(segment)] : pair?.key;
      if (!isNode(start)) break;
      offset = start.range?.[0];
      node = pair ? pair.value : start;
    }
    return offset === undefined ? this.path : `${this.path}:${this.#lines.linePos(offset).line}`;
  }

  #checkShape(): void {
    const anchors = new Set<string | undefined>();
    let aliases = 0;
    const refuse = (node: unknown, problem: Problem): never => {
      throw this.#syntaxError((isNode(node) && node.range?.[0]) || 0, problem);
    };
    visit(this.#document, (_, node) => {
      if (isAlias(node) && !anchors.has(node.source)) refuse(node, 'BAD_ALIAS');
      if (isAlias(node) && ++aliases > MAX_ALIASES) refuse(node, 'TOO_MANY_ALIASES');
      if (isScalar(node) || isCollection(node)) anchors.add(node.anchor);
      if (!isMap(node)) return;
      const keys = new Set<unknown>();
      for (const { key, value } of node.items) {
        const name = isScalar(key) ? key.value : key;
        // The comma in `{password: ab,cd}` makes a key of `cd`, which no later message may quote.
        if (node.flow && value === null) refuse(key, 'KEY_WITHOUT_VALUE');
        if (keys.has(name)) refuse(key, 'DUPLICATE_KEY');
        keys.add(name);
      }
    });
  }

  /** A number that a double would change is kept as text. */
  #keepExact(): void {
    visit(this.#document, {
      Scalar: (_, scalar, ancestors) => {
        const { value, source = '' } = scalar;
        const owner = ancestors.findLast(isPair)?.key;
        const isText = isScalar(owner) && ALWAYS_TEXT.includes(String(owner.value));
        if (isText && typeof value !== 'string') scalar.value = source;
        else if (typeof value === 'bigint')
          scalar.value = Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
        else if (typeof value === 'number' && !survivesAsDouble(source, value)) scalar.value = source;
      },
    });
  }

  #syntaxError(offset: number, code: Problem): JobError {
    const { line, col } = this.#lines.linePos(offset);
    return new JobError(
      `${this.path}:${line}:${col}: ${SYNTAX_PROBLEMS[code] ?? `this is not valid YAML or JSON. ${QUOTE_IT}`}`,
    );
  }
}

function survivesAsDouble(source: string, value: number): boolean {
  const digits = (text: string): string => text.replace(/e.*|\D/gi, '').replace(/^0+|0+$/g, '');
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER && digits(source) === digits(String(value));
}
