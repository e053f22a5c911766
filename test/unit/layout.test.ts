// Biome checks the directions of imports, and cycles among files. It has no rule for cycles among folders.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CHECKOUT } from '../support/paths';

const read = (path: string): string => readFileSync(join(CHECKOUT, path), 'utf8');
const SOURCE_FOLDERS: string[] = JSON.parse(read('tsconfig.json')).include;

const filesIn = (folder: string, ending: string): string[] =>
  (readdirSync(join(CHECKOUT, folder), { recursive: true }) as string[])
    .filter((path) => path.endsWith(ending))
    .map((path) => join(folder, path));

/** Each import of one source file by another, also of types, and by `require`. */
function imports(): [string, string][] {
  return SOURCE_FOLDERS.flatMap((folder) => filesIn(folder, '.ts')).flatMap((file) =>
    [...read(file).matchAll(/(?:from |require\(|import\()'(\.[^']*)'/g)].map(([, specifier]): [string, string] => {
      const path = join(dirname(file), specifier);
      return [file, existsSync(join(CHECKOUT, `${path}.ts`)) ? `${path}.ts` : join(path, 'index.ts')];
    }),
  );
}

/** The dependencies between neighbouring folders that lie on a cycle. A folder's own files count as one neighbour. */
function folderCycles(edges: [string, string][]): string[] {
  const uses = new Map<string, Set<string>>();
  for (const edge of edges) {
    const [from, to] = edge.map((file) => [...dirname(file).split('/'), '*.ts']);
    const depth = from.findIndex((name, index) => name !== to[index]);
    if (depth < 0) continue;
    const [user, used] = [from, to].map((path) => path.slice(0, depth + 1).join('/'));
    uses.set(user, (uses.get(user) ?? new Set<string>()).add(used));
  }
  const reaches = (start: string, goal: string): boolean => {
    const seen = new Set([start]);
    for (const folder of seen) for (const next of uses.get(folder) ?? []) seen.add(next);
    return seen.has(goal);
  };
  return [...uses].flatMap(([user, all]) =>
    [...all].filter((used) => reaches(used, user)).map((used) => `${user} → ${used}`),
  );
}

test('no folders of the source import each other in a cycle', () => {
  expect(imports().length).toBeGreaterThan(1000);
  expect(folderCycles(imports())).toEqual([]);
});

test('a cycle is found at any depth, also between a folder and its own files', () => {
  const edges: [string, string][] = [
    ['a/b/one.ts', 'a/c/d/two.ts'],
    ['a/c/three.ts', 'a/four.ts'],
    ['a/five.ts', 'a/b/six.ts'],
    ['a/b/one.ts', 'e/seven.ts'],
  ];
  expect(folderCycles(edges)).toEqual(['a/b → a/c', 'a/c → a/*.ts', 'a/*.ts → a/b']);
});

test('each folder of tests has the path of a source folder, or is about the docs', () => {
  const folders = ['unit', 'services', 'long'].flatMap((project) =>
    filesIn(`test/${project}`, '.test.ts').map((file) => dirname(file).split('/').slice(2).join('/')),
  );
  expect([...new Set(folders)].filter((folder) => !existsSync(join(CHECKOUT, folder)))).toEqual([]);
});
