import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { DataTable, defineEntity, mapRow, mapRows, t, toTable, tryMapRows } from "rowcast";
import { fromClassTransformer, jsonClass } from "rowcast/class-transformer";
import { clone, diff, equals, toPlain, typeOf } from "rowcast/reflect";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { thrownBy } from "../support/failure.ts";

const require = createRequire(import.meta.url);
const { plainToInstance } = require("class-transformer") as typeof import("class-transformer");
let dtos: typeof import("./fixtures/dtos.cts");
let compiled: string;

// Inside the repository, so that the compiled project finds its packages.
beforeAll(() => {
  const scratch = join(import.meta.dirname, "../../.scratch");
  mkdirSync(scratch, { recursive: true });
  compiled = mkdtempSync(join(scratch, "nest-"));
  const project = join(import.meta.dirname, "fixtures");
  execFileSync(
    process.execPath,
    [require.resolve("typescript/bin/tsc"), "-p", project, "--outDir", compiled],
    { stdio: "inherit" },
  );
  dtos = require(join(compiled, "dtos.cjs"));
});
afterAll(() => rmSync(compiled, { recursive: true, force: true }));

const aRow = () => ({
  user_id: "7",
  name: " ada ",
  passwordHash: "x",
  token: "t",
  active: 1,
  created: "2024-03-10T09:30:00Z",
  avatar: { file_name: "a.png", takenAt: 5 },
  photos: [{ kind: "portrait", file_name: "b.png", sitter: "Bo" }, { file_name: "c.png" }],
  salary: 10,
  unknown: null,
});

describe("fromClassTransformer", () => {
  test("honours @Expose, @Exclude, @Type and @Transform", () => {
    const user = mapRow(fromClassTransformer(dtos.UserDto), aRow());
    expect(user).toBeInstanceOf(dtos.UserDto);
    expect(user).toEqual({
      id: 7,
      name: "ADA",
      token: "t",
      active: true,
      createdAt: new Date(Date.UTC(2024, 2, 10, 9, 30)),
      avatar: { file: "a.png", takenAt: new Date(5) },
      photos: [{ file: "b.png", sitter: "Bo" }, { file: "c.png" }],
      role: "member",
      unknown: null,
    });
    expect(user.photos[0]).toBeInstanceOf(dtos.Portrait);
  });

  test.each([
    {},
    { groups: ["admin"] },
    { excludeExtraneousValues: true },
    { enableImplicitConversion: true },
  ])("agrees with plainToInstance under %j, and leaves the row as it was", (options) => {
    const row = aRow();
    expect(mapRow(fromClassTransformer(dtos.UserDto, options), row)).toStrictEqual(
      plainToInstance(dtos.UserDto, aRow(), options),
    );
    expect(row).toEqual(aRow());
  });

  test("matches columns loosely, so an excluded one stays out under any spelling", () => {
    const user = mapRow(fromClassTransformer(dtos.UserDto), {
      "User ID": 7,
      password_hash: "x",
      ROLE: "owner",
    });
    expect(user).toEqual({ id: 7, role: "owner" });
    expect(mapRow(fromClassTransformer(dtos.NameDto), { first_name: "Ada" })).toEqual({
      firstName: "Ada",
      shout: "Ada!",
    });
  });

  test("reads nested DTOs from JSON text, and keeps bytes", () => {
    const row = {
      avatar: '{"file_name":"a.png"}',
      photos: '[{"kind":"portrait"}]',
      blob: new Uint8Array([1]),
    };
    const user = mapRow(fromClassTransformer(dtos.UserDto), row);
    expect(user).toMatchObject({ avatar: { file: "a.png" }, blob: Buffer.from([1]) });
    expect(user.photos[0]).toBeInstanceOf(dtos.Portrait);
  });

  test('"false" is false, and a timestamp without a zone is UTC', () => {
    vi.stubEnv("TZ", "America/Denver");
    onTestFinished(() => void vi.unstubAllEnvs());
    expect(new Date("2024-03-10 09:30:00").toISOString()).toBe("2024-03-10T15:30:00.000Z");
    const user = mapRow(fromClassTransformer(dtos.UserDto), {
      active: "false",
      created: "2024-03-10 09:30:00",
    });
    expect([user.active, user.createdAt.toISOString()]).toEqual([false, "2024-03-10T09:30:00.000Z"]);
  });

  test("what the library would garble, or a @Transform throws on, is an issue at its column", () => {
    const bad = [
      { user_id: "12 MB" },
      { user_id: 9007199254740993n },
      { created: "2023-02-30" },
      { photos: '[{"takenAt":"soon"}]' },
      { avatar: "{" },
      { name: 5 },
    ];
    const rows = [{}, ...bad].map((change) => ({ ...aRow(), ...change }));
    const { items, issues } = tryMapRows(fromClassTransformer(dtos.UserDto), rows);
    expect(items).toHaveLength(1);
    expect(issues.map(({ row, column, property, value }) => [row, column, property, value])).toEqual([
      [1, "user_id", "id", "12 MB"],
      [2, "user_id", "id", 9007199254740993n],
      [3, "created", "createdAt", "2023-02-30"],
      [4, "photos", "photos[0].takenAt", "soon"],
      [5, "avatar", "avatar", "{"],
      [6, "name", "name", 5],
    ]);
  });

  test("columns that match twice or not at all, and wrong arguments, are errors", () => {
    const target = fromClassTransformer(dtos.StrictDto);
    expect(mapRow(target, { user_id: 1, other: 2 })).toEqual({ userId: 1 });
    expect(thrownBy(() => mapRow(target, { user_id: 1, UserID: 2 })).code).toBe("AMBIGUOUS_COLUMN");
    expect(thrownBy(() => mapRows(target, new DataTable(["userId", "userId"], [[1, 2]]))).code).toBe(
      "AMBIGUOUS_COLUMN",
    );
    expect(thrownBy(() => mapRow(target, { other: 2 })).code).toBe("MISSING_COLUMN");
    expect(thrownBy(() => fromClassTransformer(dtos.UserDto, { group: [] } as never)).message).toContain(
      '"groups"',
    );
    expect(thrownBy(() => fromClassTransformer({} as never)).code).toBe("INVALID_DEFINITION");
  });
});

describe("jsonClass", () => {
  const text =
    '{"colour_theme":"dark","wallpaper":{"file_name":"a.png","takenAt":"2024-01-01T00:00:00.000Z"}}';
  const profile = () => {
    class Profile {
      settings!: InstanceType<typeof dtos.Settings>;
    }
    return defineEntity(Profile, { columns: { settings: jsonClass(dtos.Settings) } });
  };

  test("reads instances, and writes them under their exposed names", () => {
    const Profile = profile();
    const item = mapRow(Profile, { settings: text });
    expect(item.settings.isDark()).toBe(true);
    expect(item.settings.wallpaper?.takenAt).toEqual(new Date(Date.UTC(2024, 0, 1)));
    expect(toTable(Profile, [item]).rows).toEqual([[text]]);
    expect(mapRow(t.list(jsonClass(dtos.Settings)), { all: `[${text}]` })[0]).toBeInstanceOf(dtos.Settings);
  });

  test("works with the object tools", () => {
    const Profile = profile();
    const item = mapRow(Profile, { settings: text });
    expect(equals(typeOf(Profile).create(toPlain(item)), item)).toBe(true);
    const changed = clone(item);
    changed.settings.theme = "light";
    expect(diff(item, changed)).toEqual([{ path: "settings.theme", before: "dark", after: "light" }]);
    expect(
      typeOf(Profile)
        .create({ settings: { theme: "dark" } })
        .settings.isDark(),
    ).toBe(true);
  });

  test("refuses what is not an object of the class", () => {
    const rows = ["[]", "oops", '{"wallpaper":{"takenAt":"soon"}}'].map((settings) => ({ settings }));
    expect(tryMapRows(profile(), rows).issues.map(({ property }) => property)).toEqual([
      "settings",
      "settings",
      "settings.wallpaper.takenAt",
    ]);
  });
});

test("a CommonJS project shares its decorators' metadata with us, and instanceToPlain works on its entities", () => {
  const output = execFileSync(process.execPath, ["--no-warnings", join(compiled, "nest-project.cjs")]);
  expect(JSON.parse(String(output))).toEqual([
    [{ id: 7, role: "member" }],
    true,
    { id: 1, display_name: "Ada", settings: { colour_theme: "dark" } },
  ]);
});
