import assert from "node:assert/strict";
import { mysqlDialect } from "../../src/dialects/mysql/dialect.ts";
import { withoutDelimiters } from "../../src/dialects/mysql/script.ts";
import { kindOfStatement, transactionEnder } from "../../src/dialects/mysql/statement-shape.ts";
import { postgresDialect } from "../../src/dialects/postgres/dialect.ts";
import { roundedPlaceholders, statementsOf } from "../../src/dialects/postgres/syntax.ts";
import { termsOf } from "../../src/dialects/shared/schema/text.ts";
import { sqliteDialect } from "../../src/dialects/sqlite/dialect.ts";
import { shapeOf } from "../../src/dialects/sqlite/statement-shape.ts";
import type { MigrationFile } from "../../src/migrations/folder.ts";
import { SqlFile } from "../../src/migrations/sql-file.ts";
import { effectOf, mayChangeSchema, onlyReads } from "../../src/sql/effect.ts";
import { tokenize } from "../../src/sql/lexer.ts";
import { Renderer } from "../../src/sql/render.ts";
import { type Target, unlessRefused } from "./target.ts";

const DIALECTS = [sqliteDialect, postgresDialect, mysqlDialect];

const STATEMENTS = [
  "select a, 'it''s ?' from \"t\"\"\" where b = :b and c not in (:ids) -- :no\n and d = :b::int",
  "insert into `t` values (?, E'\\'', $x$ ? $x$) /* a /* b */ */ on duplicate key update a = 1 # ?",
  "with c as (select [a b], x[1:2] from t) update t set a = cast($1 as int) where b in ? limit $2;",
  "create trigger g after insert on t begin update t set a = case when 1 then 2 end; end;",
  "create function f() returns int begin atomic select 1; end; begin; select 1; commit;",
  "delimiter $$\ncreate procedure p() begin select 1; end$$\ndelimiter ;\n/*!40101 set autocommit = 0 */; commit;",
];
const PIECES = [
  ..."'\"`[]();:?$#,.* \n",
  ..."-- /* */ /*! :: $$ $a$ $1 E' :b :ids ; a".split(" "),
  ..."in not begin end atomic case create trigger procedure with set commit on delimiter"
    .split(" ")
    .map((word) => `${word} `),
  "\ndelimiter $$\n",
  "\ndelimiter //\n",
];

export const SQL_TEXT: Target = {
  name: "SQL text",
  samples: STATEMENTS,
  pieces: PIECES,
  run(text) {
    // One dialect for each input, and the same at any length.
    const dialect = DIALECTS[(text.charCodeAt(0) + text.charCodeAt(text.length - 1) || 0) % DIALECTS.length]!;
    const { syntax } = dialect;
    const tokens = Array.from(tokenize(text, syntax), (token) => token.text);
    assert(tokens.join("") === text && !tokens.includes(""), "The tokens do not join back to the text.");
    const renderer = new Renderer(dialect);
    unlessRefused(() => renderer.text(text, { b: 1, ids: [1, 2], a: null }));
    unlessRefused(() =>
      renderer.text(
        text,
        tokens.filter((token) => token === "?"),
      ),
    );
    effectOf(text, syntax);
    onlyReads(text, syntax);
    mayChangeSchema(text);
    termsOf(text, syntax);
    if (dialect === sqliteDialect) return shapeOf(text);
    if (dialect === postgresDialect) return [[...statementsOf(text)], roundedPlaceholders(text)];
    return [kindOfStatement(text), transactionEnder(text), withoutDelimiters(text)];
  },
};

export const MIGRATION_FILES: Target = {
  name: "migration files",
  samples: STATEMENTS.flatMap((text) => [
    `-- migrate:up\n${text}\n-- migrate:down\ndrop table t;\n`,
    `-- A note.\r\n-- migrate:up transaction:false\r\nbegin;\r\n${text};\r\ncommit;\r\n`,
  ]),
  pieces: [...PIECES, "\n-- migrate:up\n", "\n-- migrate:down\n", "migrate", " transaction:false", "until "],
  run(text) {
    for (const { name, syntax, splitting } of DIALECTS) {
      const saved = { fileName: "1_fuzz.sql", text } as MigrationFile;
      const file = unlessRefused(() => new SqlFile(saved, syntax, splitting));
      for (const direction of ["up", "down"] as const) {
        for (const { statements } of unlessRefused(() => file?.sections(direction)) ?? []) {
          let from = 0;
          for (const statement of statements) {
            const at = text.indexOf(statement.text, from);
            assert(statement.text !== "" && at >= 0, `A statement for ${name} is empty, or out of order.`);
            from = at + statement.text.length;
          }
        }
      }
    }
  },
};
