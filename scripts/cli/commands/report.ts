import { createReadStream } from 'node:fs';
import { mkdir, stat, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { Option } from 'commander';
import { codeOf, JobError, messageOf, RefusedError } from '../../../model/errors/errors';
import type { CommandDefinition } from '../core/command';
import { type ConnectionFlags, connectionsOption, exportOption, JOB_ARGUMENT, nodeSizeOption } from '../core/options';
import { storageLines } from '../report/storage-text';
import { printable } from '../terminal/text';

interface Flags extends ConnectionFlags {
  readonly out?: string;
  readonly export?: string;
  readonly nodeSize: number;
}

export const reportCommand: CommandDefinition<Flags> = {
  name: 'report',
  summary: 'write an HTML report of a run',
  details:
    'One page with the counts, verification, rejects, times, partition sizes and storage impact of a run, finished ' +
    "or not. Where the target's connection has `nodetool`, it flushes the job's tables and measures them.",
  arguments: JOB_ARGUMENT,
  options: [
    new Option('--out <file>', 'where to write the page (default: NAME-report.html)'),
    nodeSizeOption(),
    exportOption("the latest, or a cutover's backfill"),
    connectionsOption(),
  ],
  examples: {
    'report shop.yaml': 'the latest run, as shop-report.html',
    'report shop.yaml --node-size 2TB --out run.html': 'for larger nodes',
  },

  async run(context, [path = ''], { connections, out, export: wanted, nodeSize }) {
    const file = await context.anyJob(path, { connections });
    const { job } = file;
    const page = resolve(out ?? `${job.name}-report.html`);
    if ([path, connections].some((input) => input !== undefined && resolve(input) === page))
      throw new JobError(`--out ${out} would overwrite a file that this command reads. Choose another name.`);
    await refuseToOverwriteData(page);

    const opened = context.connections(file);
    const { buildReport } =
      require('../../../activities/report/build-report') as typeof import('../../../activities/report/build-report');
    const { reportPage } = require('../report/page') as typeof import('../report/page');
    const { jobArguments } = require('../job-file/job-file') as typeof import('../job-file/job-file');
    const exportId = wanted ?? ('tables' in job ? job.options.exportId : undefined);
    const request = {
      job,
      exportId,
      isCutover: !('tables' in job),
      nodeBytes: nodeSize,
      jobArguments: jobArguments({ ...file, document: { options: { exportId } } }),
    };
    const report = await context.runStep((task) => buildReport(opened, request, task));
    await save(page, reportPage(report));
    const sizes = storageLines(report.storage, report.notMeasured);
    const lines = [printable(report.verdict), '', ...sizes, '', printable(`Wrote ${page}`)];
    return { json: { file: page, ...report }, lines };
  },
};

/** A typo in `--out` must not destroy a source file. */
async function refuseToOverwriteData(path: string): Promise<void> {
  const existing = await stat(path).catch(() => undefined);
  if (!existing?.isFile() || existing.size === 0 || /\.html?$/i.test(path)) return;
  if (!(await text(createReadStream(path, { end: 14 }))).startsWith('<!doctype html>'))
    throw new JobError(`--out would overwrite ${path}, which is not a report. Choose another name, or remove it.`);
}

async function save(path: string, page: string): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, page);
  } catch (error) {
    throw new RefusedError(`${path} cannot be written (${codeOf(error) ?? messageOf(error)}). Choose another --out.`);
  }
}
