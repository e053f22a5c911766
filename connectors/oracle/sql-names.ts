import { quoteName } from '../../model/text/names';

/** The words that Oracle takes as a name only in quotes. */
const RESERVED = new Set(
  `ACCESS ADD ALL ALTER AND ANY AS ASC AUDIT BETWEEN BY CHAR CHECK CLUSTER COLUMN COLUMN_VALUE COMMENT COMPRESS CONNECT
  CREATE CURRENT CURRVAL DATE DECIMAL DEFAULT DELETE DESC DISTINCT DROP ELSE EXCEPT EXCLUSIVE EXISTS FILE FLOAT FOR FROM
  GRANT GROUP HAVING IDENTIFIED IMMEDIATE IN INCREMENT INDEX INITIAL INSERT INTEGER INTERSECT INTO IS LEVEL LIKE LOCK
  LONG MAXEXTENTS MINUS MLSLABEL MODE MODIFY NESTED_TABLE_ID NEXTVAL NOAUDIT NOCOMPRESS NOT NOWAIT NULL NUMBER OF
  OFFLINE ON ONLINE OPTION OR ORA_ROWSCN ORDER PCTFREE PRIOR PRIVILEGES PUBLIC RAW RENAME RESOURCE REVOKE ROW ROWID
  ROWNUM ROWS SELECT SESSION SET SHARE SIZE SMALLINT START SUCCESSFUL SYNONYM SYSDATE TABLE THEN TO TRIGGER UID UNION
  UNIQUE UPDATE USER VALIDATE VALUES VARCHAR VARCHAR2 VIEW WHENEVER WHERE WITH`.split(/\s+/),
);

/** A name from the dictionary as SQL. A plain one stays bare, which means the same to Oracle and to its emulators. */
export function sqlName(name: string): string {
  return /^[A-Z][A-Z0-9_]*$/.test(name) && !RESERVED.has(name) ? name : quoteName(name);
}

export function qualifiedName({ owner, name }: { readonly owner: string; readonly name: string }): string {
  return `${sqlName(owner)}.${sqlName(name)}`;
}

/** Every statement calls its table, view or query `t`. */
export function columnSql(name: string): string {
  return `t.${sqlName(name)}`;
}
