import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, brotliDecompressSync } from 'node:zlib';
import { Worker } from '@temporalio/worker';
import { installRuntime } from '../../workers/runtime';
import { WORKFLOW_BUNDLE } from '../../workers/workflow-bundle';
import { CHECKOUT } from './paths';
import { History } from './workflows/histories';

export const FIXTURES = join(__dirname, '..', 'fixtures');

/** `histories` has the runs of each workflow by its ID, and `staging` each file's bytes, as Latin-1, by its path. */
type Fixture = 'histories' | 'staging';

export const recordedReleases = (): string[] => readdirSync(FIXTURES).filter((name) => /^\d/.test(name));

export function readFixture(release: string, fixture: Fixture): ReturnType<typeof JSON.parse> {
  return JSON.parse(brotliDecompressSync(readFileSync(join(FIXTURES, release, `${fixture}.json.br`))).toString());
}

export function writeFixture(release: string, fixture: Fixture, content: object): void {
  mkdirSync(join(FIXTURES, release), { recursive: true });
  const bytes = brotliCompressSync(JSON.stringify(content));
  writeFileSync(join(FIXTURES, release, `${fixture}.json.br`), bytes, { flag: 'wx' });
}

/** Replays runs on the built workflows, and gives the error of each that they cannot follow. */
export async function replayErrors(histories: Record<string, unknown[]>): Promise<string[]> {
  installRuntime({});
  const workflowBundle = { codePath: join(CHECKOUT, 'dist', WORKFLOW_BUNDLE) };
  const runs = Object.entries(histories).flatMap(([workflowId, all]) =>
    all.map((history) => ({ workflowId, history: History.fromObject(history) })),
  );
  const errors: string[] = [];
  for await (const { workflowId, error } of Worker.runReplayHistories({ workflowBundle }, runs))
    if (error) errors.push(`${workflowId}: ${error.message}`);
  return errors;
}
