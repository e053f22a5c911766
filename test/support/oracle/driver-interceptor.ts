import oracledb from 'oracledb';

/** Other SQL to run in a statement's place, the rows to answer with, or the error to raise. */
type Answer = string | Record<string, unknown>[] | Error;
type Rule = readonly [RegExp, Answer | ((sql: string) => Answer)];

export const oraError = (message: string) => Object.assign(new Error(message), { code: message.split(':')[0] });
export const NO_SUCH_VIEW = oraError('ORA-00942: table or view does not exist');

/** The driver's own classes, which its type declarations give only as interfaces. */
export const driver = oracledb as unknown as {
  Connection: { prototype: oracledb.Connection };
  ResultSet: { prototype: oracledb.ResultSet<unknown> };
};

/**
 * Intercepts calls to the real driver, for what the stand-in server lacks. The first rule that matches a statement
 * answers it. All else goes to the server, without the clauses that only Oracle knows.
 */
export function interceptDriver() {
  const interceptor = {
    /** What the source sent during this test. */
    statements: [] as string[],

    rules: [] as Rule[],
    sent: (pattern: RegExp) => interceptor.statements.filter((sql) => pattern.test(sql)),
  };
  const execute = driver.Connection.prototype.execute;
  beforeEach(() => {
    Object.assign(interceptor, { statements: [], rules: [] });
    jest.spyOn(driver.Connection.prototype, 'execute').mockImplementation(async function (sql: string, ...rest) {
      if (rest[1]?.autoCommit) return execute.call(this, sql, ...rest);
      interceptor.statements.push(sql);

      const given = interceptor.rules.find(([pattern]) => pattern.test(sql))?.[1] ?? sql;
      const answer = typeof given === 'function' ? given(sql) : given;
      if (answer instanceof Error) throw answer;
      if (typeof answer !== 'string') return { rows: answer };
      return execute.call(this, answer.replace(/ AS OF SCN \d+| SAMPLE BLOCK \([\d.]+\)/, ''), ...rest);
    });
  });
  afterEach(() => jest.restoreAllMocks());
  return interceptor;
}
