import { join } from 'node:path';

export const CHECKOUT = join(__dirname, '..', '..');
export const EXAMPLES = join(CHECKOUT, 'examples');
/** The public data sets, which are not in the repository. Tests that need them skip where they are absent. */
export const SHARED_DATA = join(CHECKOUT, '..', 'shared', 'data');
