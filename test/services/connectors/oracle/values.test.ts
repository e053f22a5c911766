import { testSchema } from '../../../support/oracle/schema';
import { valueCases } from '../../../support/oracle/value-cases';
import { stack } from '../../../support/stack';

describe('Oracle values', () => valueCases(testSchema(stack.oracleUrl), { snapshot: false, clobs: 150 }));
