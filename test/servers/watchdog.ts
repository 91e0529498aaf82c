import { spawn } from "node:child_process";
import { once } from "node:events";

// Remembers the last line that it was sent. Its input closes when Node ends, however that happens.
const SCRIPT = `
trap '' INT TERM HUP
while read -r next_signal next_group; do signal=$next_signal; group=$next_group; done
if [ -n "$group" ]; then
  kill -s "$signal" -- "-$group"
  tries=0
  while [ $((tries += 1)) -le 50 ] && kill -s 0 -- "-$group"; do sleep 0.1; done
  [ "$tries" -le 50 ] || kill -s KILL -- "-$group"
fi
rm -rf -- "$1" || { sleep 1; rm -rf -- "$1"; }
`;

export interface Watchdog {
  /** Names the process group to end before the folder is removed. */
  watch(group: number, signal: NodeJS.Signals): void;
  /** Says that the group has ended, so that its id is never signalled after being reused. */
  forget(): void;
  /** Cleans up now. */
  finish(): Promise<void>;
}

/**
 * Starts a shell that outlives this process to end a server and remove its folder. Exit handlers would not
 * do: they miss SIGKILL, an out-of-memory abort and a test worker that is terminated.
 */
export function startWatchdog(folder: string): Watchdog {
  const shell = spawn("/bin/sh", ["-c", SCRIPT, "rowcast-watchdog", folder], {
    detached: true,
    env: { PATH: "/usr/bin:/bin" },
    stdio: ["pipe", "ignore", "ignore"],
  });
  const exited = once(shell, "exit");
  shell.unref();
  const send = (line: string): void => {
    if (shell.stdin.writable) shell.stdin.write(`${line}\n`);
  };
  return {
    watch: (group, signal) => send(`${signal.replace("SIG", "")} ${group}`),
    forget: () => send(""),
    async finish() {
      shell.ref();
      shell.stdin.end();
      await exited;
    },
  };
}
