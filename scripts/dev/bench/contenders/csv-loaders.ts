import { availableParallelism } from 'node:os';
import { quoteText } from '../../../../model/text/names';
import { columnNames, type DataSet } from '../data/data-sets';
import type { Command } from '../measure/launch';
import type { Bench } from '../services/bench';

/** By default cqlsh leaves a core idle, and stops at 100,000 rows a second. */
export function cqlshLoad(bench: Bench, set: DataSet, table: string, file: string): Command {
  const { hostname, port } = new URL(bench.variable('CASSANDRA_URL'));
  const options = `HEADER = true AND NUMPROCESSES = ${availableParallelism()} AND INGESTRATE = 10000000`;
  const copy = `COPY ${table} (${columnNames(set)}) FROM ${quoteText(file)} WITH ${options}`;
  // It ends with 2 after a write timeout, also where its retry succeeded.
  return {
    program: bench.variable('CQLSH'),
    args: [hostname, port, '-e', copy],
    cwd: bench.newFolder(),
    toleratedCode: 2,
  };
}

/** `path` is the CSV file to load, or the folder to unload into. */
export function dsbulk(bench: Bench, operation: 'load' | 'unload', table: string, path: string): Command {
  const { hostname, port } = new URL(bench.variable('CASSANDRA_URL'));
  const [keyspace = '', name = ''] = table.split('.');
  const args = [operation, '-h', hostname, '-port', port, '-k', keyspace, '-t', name, '-url', path];
  return { program: 'dsbulk', args, cwd: bench.newFolder() };
}
