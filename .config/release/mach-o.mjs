// Removes the code signature from a macOS program.
//
// Bun signs an arm64 executable anew, but leaves its own signature on an x64 one, where it no longer matches.
// macOS runs an x64 program without a signature, and may kill one whose signature is wrong.

const HEADER_BYTES = 32;
const [LC_SEGMENT_64, LC_CODE_SIGNATURE] = [0x19, 0x1d];

/** The signature is the last load command, and its data ends the file and the `__LINKEDIT` segment. */
export function withoutSignature(program) {
  const [count, bytes] = [program.readUInt32LE(16), program.readUInt32LE(20)];
  const commands = [];
  for (let at = HEADER_BYTES; commands.length < count; at += program.readUInt32LE(at + 4)) commands.push(at);
  const signature = commands.at(-1);
  const linkEdit = commands.findLast((at) => program.readUInt32LE(at) === LC_SEGMENT_64);
  const name = program.toString("latin1", linkEdit + 8, linkEdit + 18);
  if (program.readUInt32LE(signature) !== LC_CODE_SIGNATURE || name !== "__LINKEDIT")
    throw new Error("the macOS executable does not end with a signature");
  const [size, end] = [program.readUInt32LE(signature + 4), program.readUInt32LE(signature + 8)];
  program.writeUInt32LE(count - 1, 16);
  program.writeUInt32LE(bytes - size, 20);
  program.fill(0, signature, signature + size);
  program.writeBigUInt64LE(BigInt(end) - program.readBigUInt64LE(linkEdit + 40), linkEdit + 48);
  return program.subarray(0, end);
}
