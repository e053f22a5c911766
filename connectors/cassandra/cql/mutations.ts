import { cqlName } from '../../../model/cql/cql-names';
import type { CqlSession } from './cql-session';
import { type Change, type Mutation, pick } from './operation';
import { selectFirst } from './select';
import { listChanges, statementOf, whereOf } from './statements';

const LIST_REWRITES = 3n;

/** Writes all or nothing. The server skips the batch log where all mutations are of one partition. */
export async function writeMutations(session: CqlSession, mutations: readonly Mutation[]): Promise<void> {
  const isIdempotent = mutations.every((mutation) => listChanges(mutation).length === 0);
  const statements = mutations.map(statementOf);
  const [first] = statements;
  if (statements.length > 1) await session.batch(statements, { isIdempotent });
  else if (first) await session.execute(first, { isIdempotent });
}

/** Writes what may have been written before, or may be written by another process at the same time. */
export async function rewriteMutations(session: CqlSession, mutations: readonly Mutation[]): Promise<void> {
  await writeMutations(session, mutations);
  for (const mutation of mutations) {
    for (const change of listChanges(mutation)) await repairDoubledList(session, mutation, change);
  }
}

/** A list that is longer than what was sent is assigned again a microsecond later, so that a newer write still wins. */
async function repairDoubledList(session: CqlSession, mutation: Mutation, change: Change): Promise<void> {
  const { table } = mutation;
  const isStatic = table.columns.some(({ name, role }) => name === change.column && role === 'static');
  const keyColumns = table.columns.filter(({ role }) => !isStatic || role === 'partition');
  const key = pick(mutation.key, keyColumns);
  const query = { table, selectors: [cqlName(change.column)], where: whereOf({ key }), limit: 1 };
  for (let delay = 1n; delay <= LIST_REWRITES; delay++) {
    const [list] = await selectFirst(session, query);
    if ((list?.length ?? 0) <= (change.value?.length ?? 0)) return;
    const timestamp = mutation.timestamp + delay;
    await writeMutations(session, [{ ...mutation, key, kind: 'update', changes: [change], timestamp }]);
  }
}
