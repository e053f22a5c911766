import type { AnalysisSteps } from '../../model/analysis/steps';
import type { PlainSteps } from '../context/plain-steps';
import { finishAnalysis } from './finish-analysis';
import { measureChunk } from './measure-chunk';
import { prepareAnalysis } from './prepare-analysis';
import { planRegrouping, regroupRange } from './regroup';

export const analysisSteps: PlainSteps<AnalysisSteps> = {
  prepareAnalysis,
  measureChunk,
  planRegrouping,
  regroupRange,
  finishAnalysis,
};
