import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { jobJsonSchema } from '../../../../scripts/cli/job-file/json-schema';
import { CHECKOUT } from '../../../support/paths';

const DOCS = join(CHECKOUT, 'docs');
const PAGES = ['../README.md', '../deploy/README.md', ...(readdirSync(DOCS, { recursive: true }) as string[])].filter(
  (name) => name.endsWith('.md'),
);
const page = (name: string): string => readFileSync(join(DOCS, name), 'utf8');

/** The dotted paths of a JSON Schema's keys, down to the mappings whose keys are the user's own. */
function keysOf(schema, prefix = ''): string[] {
  const own = Object.entries(schema.properties ?? {}).flatMap(([key, inner]) => [
    prefix + key,
    ...keysOf(inner, `${prefix}${key}.`),
  ]);
  return [...own, ...(schema.anyOf ?? []).flatMap((choice) => keysOf(choice, prefix))];
}

/** The keys that begin the items of a page's lists, as in "- `a`, `b.c`: what they hold". */
const keysIn = (text: string): string[] =>
  (text.match(/^- `[\w.]+`(,\s+`[\w.]+`)*:/gm) ?? []).flatMap((keys) => keys.match(/[\w.]+/g));

test('the reference describes every key of a job file, and no other', () => {
  const { $schema: _, defaults, cutover: __, ...top } = (jobJsonSchema() as { properties }).properties;
  const tableKeys = keysOf(top.tables.items);
  const keys = [
    'defaults',
    ...keysOf({ properties: top }),
    ...tableKeys,
    ...keysOf(top.connections.additionalProperties),
  ];
  const documented = keysIn(page('reference/job-file.md') + page('reference/csv.md'));
  // A mapping may be described by its keys alone.
  const parents = documented.map((key) => key.split('.')[0]);
  expect([...new Set([...documented, ...parents])].sort()).toEqual([...new Set(keys)].sort());
  expect(tableKeys).toEqual(expect.arrayContaining(keysOf(defaults)));
});

test('the JSON Schema takes a cutover in place of tables, with the keys that the reference describes', () => {
  const { properties, oneOf } = jobJsonSchema() as { properties; oneOf };
  expect(oneOf).toEqual([{ required: ['tables'] }, { required: ['cutover'] }]);
  expect(properties.cutover).toMatchObject({ additionalProperties: false, required: ['from', 'to', 'partitionKey'] });
  const [section] = /## The job\n.*?\n## /s.exec(page('reference/cutover.md'));
  expect(keysIn(section).sort()).toEqual(Object.keys(properties.cutover.properties).sort());
});

test('the JSON Schema refuses unknown keys, and takes a connection in each of its forms', () => {
  const { properties, additionalProperties, required } = jobJsonSchema() as Record<string, never> & { properties };
  expect({ additionalProperties, required }).toEqual({ additionalProperties: false, required: ['name'] });
  const [address, mapping] = properties.connections.additionalProperties.anyOf;
  expect(address).toEqual({ type: 'string' });
  expect(mapping.properties.tls.anyOf.map(({ type }) => type)).toEqual(['boolean', 'object']);
});

test('every link within the manual leads to a file, and to a heading there', () => {
  const anchorOf = (heading: string): string =>
    heading
      .toLowerCase()
      .replace(/^#+ |[^\w -]/g, '')
      .replaceAll(' ', '-');
  const broken = PAGES.flatMap((name) =>
    (page(name).match(/(?<=\]\()(?!http)[^)]+/g) ?? []).flatMap((link) => {
      const [path, anchor] = link.split('#');
      const target = path ? join(dirname(name), path) : name;
      const leads =
        existsSync(join(DOCS, target)) &&
        (!anchor ||
          page(target)
            .match(/^#+ .*/gm)
            .map(anchorOf)
            .includes(anchor));
      return leads ? [] : `${name}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test('every source path that the manual names exists', () => {
  const sourcePath =
    /(?<=`)(activities|client|connectors|dual-write|model|scripts|test|workers|workflows)\/[\w./-]*(?=`)/g;
  const paths = PAGES.flatMap((name) => page(name).match(sourcePath) ?? []);
  expect(paths).toContain('workflows/migrate.ts');
  expect(paths.filter((path) => !existsSync(join(CHECKOUT, path)))).toEqual([]);
});
