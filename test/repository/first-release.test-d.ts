// Generic code and subclasses, as programs wrote them before the compiler knew any class's columns.
import {
  column,
  type DataOf,
  type Filter,
  type FindOptions,
  type OrderBy,
  type Page,
  Repository,
  t,
  type Values,
} from "rowcast";

class Track {
  @column(t.int().key()) id!: number;
  @column(t.text()) name!: string;
}

export async function generic<T extends object>(
  repository: Repository<T>,
  values: Values<T>,
  where: Filter<T>,
  on: keyof DataOf<T> & string,
): Promise<T[]> {
  const stored: T = await repository.insert(values);
  const count: number = await repository.insertMany([values]);
  await repository.upsert({ ...values }, { on });
  await repository.update(count, values);
  await repository.update(values, {});
  await repository.updateWhere(where, values);
  await repository.count({});
  await repository.delete("a");
  await repository.save(stored);
  const page: Page<T> = await repository.page({ limit: 1 });
  return [...page.items, ...(await repository.find({ limit: 1 })), (await repository.get(1))!];
}

export function byId<T extends { id: number }>(repository: Repository<T>, row: T): Promise<T | null> {
  return repository.get(row.id);
}

export class Audited<T extends object> extends Repository<T> {
  override insert(values: Values<T>): Promise<T> {
    return super.insert({ ...values, author: "me" });
  }
  override insertMany(rows: Iterable<Values<T>> | AsyncIterable<Values<T>>): Promise<number> {
    return super.insertMany(rows);
  }
  override update(key: number, patch: Values<T>): Promise<T> {
    return super.update(key, patch);
  }
  override updateWhere(where: Filter<T>, patch: Values<T>): Promise<number> {
    return super.updateWhere(where, patch);
  }
}

export class Tracks extends Repository<Track> {
  override async insertMany(rows: Values<Track>[]): Promise<number> {
    return (await super.insertMany(rows)) + 0;
  }
  override update(key: number, patch: Values<Track>): Promise<Track> {
    return super.update(key, { ...patch, name: patch.name?.trim() });
  }
  override page(options: { limit: number }): Promise<Page<never>> {
    return Promise.reject(options);
  }
  override delete(...given: Parameters<Repository<Track>["delete"]>): Promise<boolean> {
    return super.delete(...given);
  }
}

declare const tracks: Repository<Track>;
declare const orderBy: OrderBy<Track>;
declare const options: FindOptions<Track>;
await tracks.insert({});
await tracks.get("1");
await tracks.page({ limit: 1, orderBy });
await tracks.page({ limit: 1, where: options.where, orderBy: options.orderBy });
export const found: Track[] = await tracks.find(options);
export const anyRepository: Repository<object> = tracks;
await Promise.all([1, 2].map(tracks.delete, tracks));
