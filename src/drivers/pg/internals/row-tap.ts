import type { Wire } from "./wire.ts";

/** Offered each row's bytes, which start with its count of cells. False leaves the row to pg. */
export type OfferRow = (bytes: Buffer, start: number) => boolean;

const DATA_ROW = 0x44;
/** A message's letter and its length, which counts itself but not the letter. */
const HEADER = 5;
const READY_START = Buffer.from("Z\0\0\0\x05", "latin1");

function endsWithReady(chunk: Buffer): boolean {
  return chunk.subarray(-HEADER - 1, -1).equals(READY_START);
}

/** A listener for a socket's data that offers the rows, and forwards all else in its order. */
function splitter(offer: OfferRow, forward: (bytes: Buffer) => void): (chunk: Buffer) => void {
  /** The pieces of a message that has not all come. */
  let pieces: Buffer[] = [];
  let missing = 0;

  function split(bytes: Buffer): void {
    let forwarded = 0;
    let at = 0;
    while (at < bytes.length) {
      const end = at + HEADER > bytes.length ? at + HEADER : at + 1 + bytes.readUInt32BE(at + 1);
      if (end > bytes.length) {
        pieces.push(bytes.subarray(at));
        missing = end - bytes.length;
        break;
      }
      if (bytes[at] === DATA_ROW) {
        // What came before the row tells whose it is.
        if (forwarded < at) forward(bytes.subarray(forwarded, at));
        forwarded = offer(bytes, at + HEADER) ? end : at;
      }
      at = end;
    }
    if (forwarded < at) forward(bytes.subarray(forwarded, at));
  }

  return (chunk) => {
    let rest = chunk;
    // Twice, if the chunk before ended inside a header.
    while (missing > 0 && rest.length > 0) {
      const piece = rest.subarray(0, missing);
      rest = rest.subarray(piece.length);
      pieces.push(piece);
      missing -= piece.length;
      if (missing > 0) return;
      const message = Buffer.concat(pieces);
      pieces = [];
      split(message);
    }
    split(rest);
  };
}

/**
 * Steps in between a socket and pg's parser, which makes a string of every cell with a native call
 * each: most of the time of a large read. It waits for a chunk that ends with the server's "ready",
 * so that it starts between two messages. Until then, or if something else listens to the socket
 * too, rows come through pg.
 */
export function tapRows(wire: Wire, offer: OfferRow): void {
  const socket = wire.stream;
  const [parse, ...others] = (socket.listeners?.("data") ?? []) as ((bytes: Buffer) => void)[];
  if (parse === undefined || others.length > 0) return;
  let sawReady = false;

  function noteReady(): void {
    sawReady = true;
  }

  function watch(chunk: Buffer): void {
    if (sawReady && endsWithReady(chunk)) {
      wire.off("readyForQuery", noteReady);
      socket.on("data", splitter(offer, parse!)).off("data", parse!).off("data", watch);
    }
    sawReady = false;
  }

  wire.on("readyForQuery", noteReady);
  socket.on("data", watch);
}
