import type { DriverRules } from "../database-dialect.ts";
import { translateError } from "./errors.ts";
import { bindValues, canBeDescribed, dependsOnType } from "./values/parameters.ts";

export const postgresDriving: DriverRules = {
  beginSql: ({ isolation, readOnly }) => [
    `begin${isolation ? ` isolation level ${isolation}` : ""}${readOnly ? " read only" : ""}`,
  ],
  setUpSql: "set DateStyle = ISO; set bytea_output = hex; set extra_float_digits = 3",
  async plainValues(statement, inferTypes) {
    const needsTypes = statement.values.some(dependsOnType) && canBeDescribed(statement);
    return bindValues(statement, needsTypes ? await inferTypes?.() : undefined);
  },
  translateError,
};
