import type { VerifySteps } from '../../model/workflow/verify-steps';
import type { PlainSteps } from '../context/plain-steps';
import { compareGroup } from './compare/compare-group';
import { gatherPart } from './compare/gather-part';
import { resolveSearchedRows, searchSource } from './compare/source-search';
import { compareDigests } from './digest/compare-digests';
import { digestPart } from './digest/digest-part';
import { digestRange } from './digest/digest-range';
import { finalizeVerify } from './finalize-verify';
import { planVerify } from './plan/plan-verify';

/** The keys are activity types, which workflow histories store. */
export const verifySteps: PlainSteps<VerifySteps> = {
  planVerify,
  digestPart,
  digestRange,
  compareDigests,
  gatherPart,
  openGroup: compareGroup,
  searchSource,
  settleUnplaced: resolveSearchedRows,
  sealVerify: finalizeVerify,
};
