import { cassandra } from './services/cassandra';
import { oracle } from './services/oracle';
import { postgres } from './services/postgres';
import { s3 } from './services/s3';
import { secureCassandra } from './services/secure-cassandra';
import type { Service } from './services/service';
import { temporal } from './services/temporal';

export interface Selection {
  /** Adds the secure Cassandra cluster and the independent readers. Such a stack never runs in containers. */
  forTests?: boolean;
  /** False leaves Oracle, or its stand-in, out. */
  oracle?: boolean;
}

export function selectServices(selection: Selection): Service[] {
  return [
    cassandra,
    postgres,
    ...(selection.oracle === false ? [] : [oracle]),
    s3,
    temporal,
    ...(selection.forTests ? [secureCassandra] : []),
  ];
}

export const ALL_SERVICES = selectServices({ forTests: true });
