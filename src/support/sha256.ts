/**
 * SHA-256 of a short text (FIPS 180-4), without `node:crypto`. Loading that takes a fifth of Node's whole
 * start, and a content hash is all that `lock --check` and an idle sync would need it for.
 */
const PRIMES: number[] = [];
for (let n = 2; PRIMES.length < 64; n++) if (PRIMES.every((prime) => n % prime !== 0)) PRIMES.push(n);

const fraction = (root: number): number => ((root % 1) * 2 ** 32) | 0;
const ROUND_CONSTANTS = Int32Array.from(PRIMES, (prime) => fraction(Math.cbrt(prime)));
const INITIAL_STATE = PRIMES.slice(0, 8).map((prime) => fraction(Math.sqrt(prime)));

export function sha256Text(text: string | Buffer): string {
  const bytes = Buffer.from(text);
  const { length } = bytes;
  const message = Buffer.alloc(Math.ceil((length + 9) / 64) * 64);
  bytes.copy(message);
  message[length] = 0x80;
  message.writeUIntBE(length * 8, message.length - 6, 6);

  const state = Int32Array.from(INITIAL_STATE);
  const words = new Int32Array(64);
  for (let offset = 0; offset < message.length; offset += 64) {
    let [a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0] = state;
    for (let i = 0; i < 64; i++) {
      if (i < 16) words[i] = message.readInt32BE(offset + 4 * i);
      else {
        const x = words[i - 15] as number;
        const y = words[i - 2] as number;
        const low = ((x >>> 7) | (x << 25)) ^ ((x >>> 18) | (x << 14)) ^ (x >>> 3);
        const high = ((y >>> 17) | (y << 15)) ^ ((y >>> 19) | (y << 13)) ^ (y >>> 10);
        words[i] = (words[i - 16] as number) + low + (words[i - 7] as number) + high;
      }
      const sumE = ((e >>> 6) | (e << 26)) ^ ((e >>> 11) | (e << 21)) ^ ((e >>> 25) | (e << 7));
      const sumA = ((a >>> 2) | (a << 30)) ^ ((a >>> 13) | (a << 19)) ^ ((a >>> 22) | (a << 10));
      const first = h + sumE + ((e & f) ^ (~e & g)) + (ROUND_CONSTANTS[i] as number) + (words[i] as number);
      const second = sumA + ((a & b) ^ (a & c) ^ (b & c));
      h = g;
      g = f;
      f = e;
      e = (d + first) | 0;
      d = c;
      c = b;
      b = a;
      a = (first + second) | 0;
    }
    state.set([a, b, c, d, e, f, g, h].map((word, i) => word + (state[i] as number)));
  }
  return Array.from(state, (word) => (word >>> 0).toString(16).padStart(8, "0")).join("");
}
