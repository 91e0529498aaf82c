import { type ChildProcess, execFileSync, spawn } from "node:child_process";
import { chownSync, closeSync, mkdtempSync, openSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, delimiter, dirname, join } from "node:path";
import { programFolders } from "./programs.ts";
import { startWatchdog, type Watchdog } from "./watchdog.ts";

export interface RunningProgram {
  readonly child: ChildProcess;
  readonly ended: Promise<void>;
  hasEnded(): boolean;
  output(): string;
  /** An error that ends with the program's last lines, as the log goes when the folder does. */
  failure(what: string): Error;
}

/** A server's temporary folder, in which one program runs at a time. Neither outlives this process. */
export class ServerFolder {
  readonly path: string;
  readonly #account = unprivilegedAccount();
  readonly #watchdog: Watchdog;

  /** Runs `prepare` in a new folder, and removes the folder if it fails. */
  static async create<T>(name: string, prepare: (folder: ServerFolder) => Promise<T>): Promise<T> {
    const folder = new ServerFolder(name);
    try {
      return await prepare(folder);
    } catch (error) {
      await folder.remove();
      throw error;
    }
  }

  private constructor(name: string) {
    const parent = this.#account === undefined || isOpenToAll(tmpdir()) ? tmpdir() : "/tmp";
    this.path = mkdtempSync(join(parent, `rowcast-${name}-`));
    this.#watchdog = startWatchdog(this.path);
    this.#handOver(this.path);
  }

  /** Writes a file that only the server's account can read, and gives its path. */
  write(name: string, lines: readonly string[]): string {
    const path = join(this.path, name);
    writeFileSync(path, `${lines.join("\n")}\n`, { mode: 0o600 });
    this.#handOver(path);
    return path;
  }

  /** Runs a program to its end. */
  async run(program: string, args: readonly string[]): Promise<void> {
    const running = this.launch(program, args, "SIGKILL");
    await running.ended;
    if (running.child.exitCode !== 0) throw running.failure("failed");
  }

  /** Starts a program that gets `killSignal` if it is still running when the folder is removed. */
  launch(program: string, args: readonly string[], killSignal: NodeJS.Signals): RunningProgram {
    const logFile = this.write("output.log", []);
    const log = openSync(logFile, "a");
    const child = spawn(program, args, {
      ...this.#account,
      cwd: this.path,
      detached: true,
      // Not inherited: PGPORT, MYSQL_HOME and the like would point the program at another server's things.
      env: { PATH: programFolders().join(delimiter), HOME: this.path, TMPDIR: this.path, LC_ALL: "C" },
      stdio: ["ignore", log, log],
    });
    closeSync(log);
    if (child.pid !== undefined) this.#watchdog.watch(child.pid, killSignal);

    let outcome: string | undefined;
    const ended = new Promise<string>((resolve) => {
      child.once("error", (error) => resolve(error.message));
      child.once("exit", (code, signal) => resolve(signal ?? `exit code ${code}`));
    }).then((how) => {
      outcome = how;
      this.#watchdog.forget();
    });
    const output = (): string => readFileSync(logFile, "utf8");
    const failure = (what: string): Error => {
      const lastLines = output().trim().split("\n").slice(-30).join("\n");
      return new Error(`${basename(program)} ${what} (${outcome ?? "still running"}):\n${lastLines}`);
    };
    return { child, ended, hasEnded: () => outcome !== undefined, output, failure };
  }

  remove(): Promise<void> {
    return this.#watchdog.finish();
  }

  #handOver(path: string): void {
    if (this.#account !== undefined) chownSync(path, this.#account.uid, this.#account.gid);
  }
}

/** The servers refuse to run as root. Unlike "postgres" or "mysql", "nobody" owns no real server's files. */
function unprivilegedAccount(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string): number => Number(execFileSync("id", [flag, "nobody"], { encoding: "utf8" }));
  return { uid: id("-u"), gid: id("-g") };
}

/** Root's TMPDIR may lie under a folder that no other account can enter. */
function isOpenToAll(folder: string): boolean {
  const parent = dirname(folder);
  return (statSync(folder).mode & 0o001) !== 0 && (parent === folder || isOpenToAll(parent));
}
