import type { VerifySteps } from '../../model/workflow/verify-steps';
import type { PlainSteps } from '../context/plain-steps';
import { openGroup } from './compare/compare-group';
import { searchSource, settleUnplaced } from './compare/source-search';
import { compareDigests } from './digest/compare-digests';
import { digestPart, gatherPart } from './digest/digest-part';
import { digestRange } from './digest/digest-range';
import { sealVerify } from './finalize-verify';
import { planVerify } from './plan/plan-verify';

export const verifySteps: PlainSteps<VerifySteps> = {
  planVerify,
  digestPart,
  digestRange,
  compareDigests,
  gatherPart,
  openGroup,
  searchSource,
  settleUnplaced,
  sealVerify,
};
