import type { VerifySteps } from '../../model/workflow/verify-steps';
import type { PlainSteps } from '../migration-steps';
import { compareDigests } from './compare-digests';
import { digestPart, gatherPart } from './export-side';
import { openGroup } from './open-group';
import { planVerify } from './plan-verify';
import { sealVerify } from './seal-verify';
import { digestRange } from './target-side';
import { searchSource, settleUnplaced } from './unplaced';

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
