import assert from "node:assert/strict";
import { parseUrl as parseMysqlUrl } from "../../src/drivers/mysql2/login/url.ts";
import { parseUrl as parsePostgresUrl } from "../../src/drivers/pg/login/url.ts";
import { RowcastError } from "../../src/index.ts";
import type { Target } from "./target.ts";

const PASSWORD = "s3cret";

/** Only parses: nothing connects, and no setting here names a file. */
export const URLS: Target = {
  name: "database URLs",
  samples: [
    `postgres://ada:${PASSWORD}@localhost:5432/shop?sslmode=require&options=-c%20a%3Db`,
    `postgresql://[::1]/shop?schema=a%22b&connect_timeout=5&password=${PASSWORD}`,
    `mysql://ada:${PASSWORD}@localhost:3306/shop?ssl-mode=REQUIRED&connectionLimit=2`,
    'mysql://localhost/shop?ssl={"rejectUnauthorized":false}&compress=true',
  ],
  pieces: [...":/@?#&=%[],+.a0", "%00", "%40", "%ff", "&port=", "&ssl=", "&user=", "99999"],
  async run(url) {
    for (const parse of [parsePostgresUrl, parseMysqlUrl]) {
      try {
        await parse(url);
      } catch (error) {
        if (!(error instanceof RowcastError)) throw error;
        const isStillPassword = url.includes(`://ada:${PASSWORD}`) || url.includes(`&password=${PASSWORD}`);
        assert(!(isStillPassword && error.message.includes(PASSWORD)), "The message shows the password.");
      }
    }
  },
};
