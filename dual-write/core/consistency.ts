import { types } from 'cassandra-driver';
import { RefusedError } from '../../model/errors/errors';

const { localOne, localQuorum, quorum, eachQuorum, all, serial, localSerial } = types.consistencies;

export interface Levels {
  /** The application's own choice, for the old table alone. */
  readonly chosen: number;
  /** For whatever involves the new table. The protocol needs each read to see every finished write. */
  readonly mirror: number;
  /** For the phase and the lease. */
  readonly control: number;
}

export function levelsFor(chosen: number = localQuorum): Levels {
  const isLevel = Object.values(types.consistencies).includes(chosen);
  if (!isLevel || chosen === serial || chosen === localSerial)
    throw new RefusedError('`consistency` must be a level for writes from `types.consistencies`, such as localQuorum.');
  const control = chosen === localOne || chosen === localQuorum ? localQuorum : quorum;
  return { chosen, control, mirror: chosen === all || chosen === eachQuorum ? chosen : control };
}
