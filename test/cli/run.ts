import { type ChildProcess, spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";
import { type Files, writeFiles } from "../migrations/folder.ts";
import { temporaryFolder } from "../support/temporary.ts";

export const PACKAGE_ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const COMMAND = join(PACKAGE_ROOT, "dist/cli/main.js");

export interface Outcome {
  code: number | null;
  stdout: string;
  stderr: string;
}

export type Running = Promise<Outcome> & { child: ChildProcess; told(text: string): Promise<void> };

/** A user's folder, in which the built command runs as a process of its own. */
export class Workspace {
  readonly folder = temporaryFolder();
  readonly url: string | undefined;

  /** @param url Becomes DATABASE_URL. */
  constructor(files: Files = {}, url?: string) {
    this.url = url;
    this.write(files);
  }

  write(files: Files): void {
    writeFiles(this.folder, files);
  }

  read(name: string): string {
    return readFileSync(join(this.folder, name), "utf8");
  }

  rowcast(...args: string[]): Running {
    return this.node(COMMAND, ...args);
  }

  node(...args: string[]): Running {
    return this.#start(process.execPath, args);
  }

  /** Runs a line of sh, in which "$@" is the command with these arguments. */
  inShell(script: string, ...args: string[]): Running {
    return this.#start("sh", ["-c", script, "sh", process.execPath, COMMAND, ...args]);
  }

  #start(program: string, args: string[]): Running {
    const child = spawn(program, args, {
      cwd: this.folder,
      env: { ...process.env, DATABASE_URL: this.url },
    });
    onTestFinished(() => void child.kill("SIGKILL"));
    const output = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"])
      child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
    const ended = new Promise<Outcome>((resolve) =>
      child.on("close", (code) => resolve({ code, ...output })),
    );
    const told = (text: string) =>
      new Promise<void>((resolve, reject) => {
        const look = () => output.stderr.includes(text) && resolve();
        child.stderr.on("data", look);
        look();
        void ended.then(({ stderr }) => reject(new Error(`It ended without saying "${text}": ${stderr}`)));
      });
    return Object.assign(ended, { child, told });
  }
}
