import { z } from 'zod';
import { JobError } from '../errors/errors';
import { suggest } from '../text/names';
import { shortMessage } from '../text/short-message';

const MAX_PROBLEMS = 10;

/** Checks a document against its schema, and reports each problem with the setting's full path. */
export function validate<T>(schema: z.ZodType<T>, document: unknown, root = ''): T {
  const result = schema.safeParse(document, { reportInput: true });
  if (result.success) return result.data;
  const problems = result.error.issues.slice(0, MAX_PROBLEMS).flatMap((issue) => describe(issue, schema, root));
  throw new JobError(shortMessage([...new Set(problems)].slice(0, MAX_PROBLEMS).join('\n')));
}

function describe(issue: z.core.$ZodIssue, schema: z.ZodType, root: string): string[] {
  const pathOf = (path: readonly PropertyKey[]): string =>
    path.reduce<string>(
      (text, key) => (typeof key === 'number' ? `${text}[${key}]` : `${text && `${text}.`}${String(key)}`),
      root,
    );
  if (issue.code === 'unrecognized_keys') {
    const known = keysAt(schema, issue.path);
    return issue.keys.slice(0, MAX_PROBLEMS).map((key) => {
      const hint = suggest(key, known);
      // An unknown key of a connection may be the rest of an unquoted password, so it is not printed.
      return root.startsWith('connections') && !hint.startsWith('Did you mean')
        ? `${pathOf(issue.path)} has a key that is not a setting. ${hint} If it is part of a value, put that in quotes.`
        : `${pathOf([...issue.path, key])} is not a setting. ${hint}`.trim();
    });
  }
  const where = pathOf(issue.path) || 'The job';
  if (issue.code === 'invalid_type' && issue.input === undefined) return [`${where} is missing. Add it.`];
  const message = issue.message
    .replace(/^Invalid (input|option): /, '')
    .replace(/\b(record|object)\b/g, 'a mapping')
    .replace(/\barray\b/g, 'a list');
  return [`${where}: ${message}.`];
}

function keysAt(schema: unknown, path: readonly PropertyKey[]): string[] {
  if (schema instanceof z.ZodOptional) return keysAt(schema.unwrap(), path);
  const [key, ...rest] = path;
  if (schema instanceof z.ZodObject)
    return key === undefined ? Object.keys(schema.shape) : keysAt(schema.shape[String(key)], rest);
  if (schema instanceof z.ZodArray) return keysAt(schema.element, rest);
  return schema instanceof z.ZodRecord ? keysAt(schema.valueType, rest) : [];
}
