import { contractAdapter, testSchema } from '../../../support/oracle/schema';
import { sourceContract } from '../../../support/source-contract';
import { stack } from '../../../support/stack';

sourceContract('Oracle', contractAdapter(testSchema(stack.oracleUrl), false));
