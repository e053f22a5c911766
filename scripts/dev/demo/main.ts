import '../../cli/process-settings';
import { runAndExit } from '../../cli/main';
import { stackUp } from '../stack';
import { cutOverReadings } from './cutover';
import { migrateShop } from './migration';

void runAndExit(async (session) => {
  session.note('1. Starting PostgreSQL, Cassandra, S3 and Temporal. The first time, this takes a few minutes.');
  useOnly(await stackUp({ oracle: false, report: session.note }));

  const migration = await migrateShop(session);
  if (migration.exitCode) return migration;
  session.print(migration.lines);

  const cutover = await cutOverReadings(session);

  const ending = 'The services stay up. To stop them and remove their data: npm run stack down';
  return { ...cutover, lines: ['', ...cutover.lines, '', ending] };
}, false);

/** The demo must never reach the Temporal service or the AWS account that this shell is set up for. */
function useOnly(stack: Readonly<Record<string, string>>): void {
  for (const name of Object.keys(process.env)) {
    if (/^TEMPORAL_|^AWS_(PROFILE|SESSION_TOKEN)$/.test(name)) delete process.env[name];
  }
  Object.assign(process.env, stack);
}
