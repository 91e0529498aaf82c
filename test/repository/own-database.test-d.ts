import { Repository } from "rowcast";
import { expectTypeOf, test } from "vitest";

test("a repository's own database can hold a connection, leave a transaction and wait for its commit", () => {
  class Notes extends Repository<{ id: number }> {
    check() {
      expectTypeOf(this.db.outside(() => 1)).toEqualTypeOf<number>();
      expectTypeOf(this.db.afterCommit(() => {})).toEqualTypeOf<Promise<void>>();
      expectTypeOf(this.db.connection(() => "a")).toEqualTypeOf<Promise<string>>();
    }
  }
  expectTypeOf<Notes>().toHaveProperty("check");
});
