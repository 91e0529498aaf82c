import { Controller, Get, Inject, Module, type OnApplicationShutdown, Query } from "@nestjs/common";
import { connect, Database } from "rowcast";
import { Films } from "../films.ts";

@Controller("films")
class FilmsController {
  @Inject(Films) private readonly films!: Films;

  @Get()
  search(@Query("title") title?: string) {
    return this.films.search(title);
  }
}

@Module({
  controllers: [FilmsController],
  providers: [
    { provide: Database, useFactory: () => connect(process.env.DATABASE_URL!) },
    { provide: Films, useFactory: (db: Database) => new Films(db), inject: [Database] },
  ],
})
export class AppModule implements OnApplicationShutdown {
  @Inject(Database) private readonly db!: Database;

  onApplicationShutdown() {
    return this.db.close();
  }
}
