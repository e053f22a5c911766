import { type ExecFileOptions, execFile } from 'node:child_process';
import { accessSync, constants, statSync } from 'node:fs';
import { basename, delimiter, resolve } from 'node:path';
import { RefusedError } from '../../model/errors/errors';

/** Runs a program to its end and gives its output. A failure carries the last lines that it printed. */
export function runProgram(program: string, args: string[], options: ExecFileOptions = {}): Promise<string> {
  const settings = { maxBuffer: 2 ** 26, ...options, env: { ...process.env, ...options.env } };
  return new Promise((done, fail) => {
    const child = execFile(program, args, { ...settings, encoding: 'utf8' }, (error, stdout, stderr) => {
      if (!error) return done(stdout);
      const silent = error.code === 'ENOENT' ? 'It is not installed.' : `It ended with ${error.code ?? error.signal}.`;
      const reason = error.killed ? '  It did not end in time.' : lastLines(`${stdout}\n${stderr}`) || `  ${silent}`;
      fail(new RefusedError(`${basename(program)} failed:\n${reason}`));
    });
    child.stdin?.end();
  });
}

export function succeeds(program: string, args: string[], options?: ExecFileOptions): Promise<boolean> {
  return runProgram(program, args, options).then(
    () => true,
    () => false,
  );
}

export function findOnPath(name: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => resolve(folder, name)).find(isExecutable);
}

export function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

export function lastLines(text: string): string {
  const lines = text.split('\n').filter((line) => line.trim() !== '' && !/^\s+at /.test(line));
  return lines
    .slice(-8)
    .map((line) => `  ${line.slice(0, 300)}`)
    .join('\n');
}
