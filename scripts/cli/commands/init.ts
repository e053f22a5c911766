import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join, parse, relative } from 'node:path';
import { Option } from 'commander';
import { codeOf, JobError, messageOf, RefusedError } from '../../../model/errors/errors';
import type { CommandDefinition } from '../core/command';
import { jobTemplate } from '../job-file/template';
import { printable, printableJson, shellWord } from '../terminal/text';

export const initCommand: CommandDefinition<{ schema?: boolean }> = {
  name: 'init',
  summary: 'write a commented job file',
  details: 'The job is named after the file. Its first line points editors to a JSON Schema, kept in .cassferry/.',
  arguments: { '[file]': 'the YAML file to write (default: job.yaml)' },
  options: [new Option('--schema', 'print the JSON Schema of job files, and write nothing')],
  examples: { init: 'write job.yaml', 'init shop.yaml': 'write a job named shop' },

  async run(context, [path = 'job.yaml'], flags) {
    const { jobJsonSchema } = require('../job-file/json-schema') as typeof import('../job-file/json-schema');
    const schema = jobJsonSchema();
    if (flags.schema) return { json: schema, lines: [printableJson(schema)] };
    if (/\.json$/i.test(path)) throw new JobError('init writes YAML, since JSON has no comments. Name a .yaml file.');

    const name =
      parse(path)
        .name.match(/[A-Za-z0-9][\w.-]*/g)
        ?.join('-')
        .slice(0, 100) ?? 'job';
    const schemaFile = join(context.stateFolder, 'job.schema.json');
    try {
      await writeFile(path, jobTemplate(name, printable(relative(dirname(path), schemaFile))), { flag: 'wx' });
    } catch (error) {
      if (codeOf(error) === 'EEXIST')
        throw new RefusedError(`${path} exists already. Name another file, as in \`cassferry init shop.yaml\`.`);
      throw new RefusedError(`${path} cannot be written: ${messageOf(error)}. Check its folder.`);
    }
    await mkdir(context.stateFolder, { recursive: true, mode: 0o700 });
    await writeFile(schemaFile, `${printableJson(schema)}\n`);
    return {
      json: { job: name, file: path, schema: schemaFile },
      lines: [
        `Wrote ${printable(path)}. Fill in its connections and tables, then:`,
        `  cassferry plan ${shellWord(path)}`,
        `  cassferry run ${shellWord(path)}`,
      ],
    };
  },
};
