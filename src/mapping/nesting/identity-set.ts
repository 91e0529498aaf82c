import type { Identity } from "./identity.ts";

const FIRST_CAPACITY = 64;

function grown<A extends Uint8Array | Uint32Array>(array: A, length: number): A {
  const larger = new (array.constructor as new (length: number) => A)(length);
  larger.set(array);
  return larger;
}

/**
 * The identities that a stream has passed. A Set of millions would fill the heap, and holds at most 2^24,
 * so this is a hash table with linear probing over their bytes, in typed arrays.
 */
export class IdentitySet {
  /** The members' bytes, one after another. */
  #bytes = new Uint8Array(FIRST_CAPACITY);
  /** Member n, counted from 1, lies between `#ends[n - 1]` and `#ends[n]`. */
  #ends = new Uint32Array(FIRST_CAPACITY);
  /** Members' numbers by hash; 0 is a free slot. At most half are taken. */
  #slots = new Uint32Array(FIRST_CAPACITY * 2);
  #size = 0;

  /** False if it was there already. */
  add(identity: Identity): boolean {
    if (this.#size + 1 === this.#ends.length) this.#grow();
    const member = this.#size + 1;
    this.#ends[member] = this.#write(String(identity), this.#ends[member - 1]!);
    const slot = this.#slotOf(member);
    if (this.#slots[slot] !== 0) return false;
    this.#slots[slot] = ++this.#size;
    return true;
  }

  /** Not UTF-8, which would make all lone surrogates alike. Gives the end. */
  #write(text: string, start: number): number {
    const most = start + text.length * 3;
    if (most > this.#bytes.length) this.#bytes = grown(this.#bytes, most * 2);
    const bytes = this.#bytes;
    let end = start;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code >= 0xff) {
        bytes[end++] = 0xff;
        bytes[end++] = code >> 8;
      }
      bytes[end++] = code;
    }
    return end;
  }

  /** The slot that holds an equal member, or else the free one where this belongs. */
  #slotOf(member: number): number {
    const [bytes, ends, slots] = [this.#bytes, this.#ends, this.#slots];
    const start = ends[member - 1]!;
    const length = ends[member]! - start;
    // FNV-1a, with the high bits folded into the low ones that choose the slot.
    let hash = 0x811c9dc5;
    for (let at = 0; at < length; at++) hash = Math.imul(hash ^ bytes[start + at]!, 0x01000193);
    const mask = slots.length - 1;
    for (let slot = (hash ^ (hash >>> 15)) & mask; ; slot = (slot + 1) & mask) {
      const other = slots[slot]!;
      if (other === 0) return slot;
      const otherStart = ends[other - 1]!;
      if (ends[other]! - otherStart !== length) continue;
      let at = 0;
      while (at < length && bytes[start + at] === bytes[otherStart + at]) at++;
      if (at === length) return slot;
    }
  }

  #grow(): void {
    this.#ends = grown(this.#ends, this.#ends.length * 2);
    this.#slots = new Uint32Array(this.#ends.length * 2);
    for (let member = 1; member <= this.#size; member++) this.#slots[this.#slotOf(member)] = member;
  }
}
