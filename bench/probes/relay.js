// Passes TCP on to a port on loopback, and holds each request back as a network would. Prints its own port.
import { connect, createServer } from "node:net";

const [port, delayMs] = process.argv.slice(2).map(Number);
/** Timers count whole milliseconds, so a chunk leaves at the tick that is nearest to its time. */
const HALF_A_TICK_MS = 0.5;
const held = [];

function sendDue() {
  while (held.length > 0 && held[0].due <= performance.now() + HALF_A_TICK_MS) held.shift().send();
  if (held.length > 0) setTimeout(sendDue, 1);
}

function hold(send) {
  held.push({ send, due: performance.now() + delayMs });
  if (held.length === 1) setTimeout(sendDue, 1);
}

const relay = createServer({ noDelay: true }, (client) => {
  const server = connect({ host: "127.0.0.1", port, noDelay: true });
  client.on("data", (chunk) => hold(() => server.write(chunk)));
  client.on("end", () => hold(() => server.end()));
  client.on("error", () => server.destroy());
  server.on("error", () => client.destroy());
  server.pipe(client);
});
relay.listen(0, "127.0.0.1", () => console.log(relay.address().port));
// The input closes when the benchmark ends, however it ends.
process.stdin.on("end", () => process.exit()).resume();
