/** Reads a JSON list of statements, and prints what an Oracle grammar finds wrong with them. */
const { readFileSync } = require('node:fs');
const { ANTLRInputStream, CommonTokenStream } = require('antlr4ts');
const { CaseChangingStream } = require('antlr4ts-sql/dist/src/models/CaseChangingStream');
const { PlSqlLexer } = require('antlr4ts-sql/dist/src/grammar-output/plsql/PlSqlLexer');
const { PlSqlParser } = require('antlr4ts-sql/dist/src/grammar-output/plsql/PlSqlParser');

const errors = [];
for (const sql of JSON.parse(readFileSync(0, 'utf8'))) {
  const lexer = new PlSqlLexer(new CaseChangingStream(new ANTLRInputStream(`${sql};`), true));
  const parser = new PlSqlParser(new CommonTokenStream(lexer));
  for (const recognizer of [lexer, parser]) {
    recognizer.removeErrorListeners();
    recognizer.addErrorListener({ syntaxError: (_, __, line, column) => errors.push(`${line}:${column} of ${sql}`) });
  }
  parser.sql_script();
}
console.log(JSON.stringify(errors));
