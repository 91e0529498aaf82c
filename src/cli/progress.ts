import { displayWidth, printable } from "../table/render.ts";

/** Work that ends sooner needs no bar. */
const QUIET_MS = 250;
const REDRAW_MS = 100;
const BAR_WIDTH = 24;
const ERASE_LINE = "\r\u001b[K";

let isShown = false;

/** Takes the bar off the screen, so that a message or the prompt starts on a clean line. */
export function eraseProgress(): void {
  if (isShown) process.stderr.write(ERASE_LINE);
  isShown = false;
}

function clock(ms: number): string {
  const seconds = Math.round(ms / 1000);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

/** A line that wraps cannot be drawn over. */
function fitted(line: string, columns: number): string {
  const characters = [...line].slice(0, columns);
  while (displayWidth(characters.join("")) > columns) characters.pop();
  return characters.join("");
}

/** One line on stderr that shows how far long work has come, on a terminal only. */
export class Progress {
  readonly isOn: boolean;
  readonly #start = performance.now();
  #nextDraw = this.#start + QUIET_MS;

  /** @param writesData The work prints to stdout, so the bar may not share a screen with it. */
  constructor(writesData = false) {
    this.isOn =
      process.stderr.isTTY === true && process.env.TERM !== "dumb" && !(writesData && process.stdout.isTTY);
  }

  /** Redraws if it is time, with an estimate of what is left. Without a fraction, it shows the time spent. */
  update(text: string, fraction: number | undefined): void {
    const now = performance.now();
    if (!this.isOn || now < this.#nextDraw) return;
    this.#nextDraw = now + REDRAW_MS;
    const spent = now - this.#start;
    const time = fraction ? `${clock((spent * Math.max(0, 1 - fraction)) / fraction)} left` : clock(spent);
    this.draw(`${text}  ${time}`, fraction);
  }

  draw(text: string, fraction: number | undefined): void {
    if (!this.isOn) return;
    const columns = (process.stderr.columns || 80) - 1;
    const width = Math.min(BAR_WIDTH, Math.floor(columns / 4));
    const done = Math.min(1, fraction ?? 0);
    const bar = `${"█".repeat(Math.floor(done * width)).padEnd(width, "░")} ${String(Math.floor(done * 100)).padStart(3)}%  `;
    process.stderr.write(ERASE_LINE + fitted((fraction === undefined ? "" : bar) + printable(text), columns));
    isShown = true;
  }
}
