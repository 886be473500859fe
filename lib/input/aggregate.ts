// The Kinesis Producer Library packs many records into one: four magic bytes, a protocol buffer, and its MD5.
import { createHash } from 'node:crypto';

const MAGIC = Buffer.from([0xf3, 0x89, 0x9a, 0xc2]);
const DIGEST_BYTES = 16;

/** An aggregate's records, and a record's data, are each field 3. */
const PAYLOAD_FIELD = 3;

const WIRE = { varint: 0, eightBytes: 1, delimited: 2, fourBytes: 5 } as const;

/** The data of each record in an aggregate. Anything else, a damaged aggregate too, is one record. */
export function deaggregate(data: Buffer): Buffer[] {
  if (data[0] !== MAGIC[0] || !data.subarray(0, MAGIC.length).equals(MAGIC)) return [data];
  const message = data.subarray(MAGIC.length, -DIGEST_BYTES);
  if (!createHash('md5').update(message).digest().equals(data.subarray(-DIGEST_BYTES))) return [data];
  const parts = payloadsOf(message)?.map((record) => payloadsOf(record)?.at(-1));
  return parts?.every((part) => part !== undefined) ? parts : [data];
}

/** The values of a protocol buffer's field 3, or undefined if it is malformed. */
function payloadsOf(message: Buffer): Buffer[] | undefined {
  const payloads: Buffer[] = [];
  let at = 0;
  const varint = (): number => {
    let value = 0;
    for (let scale = 1; at < message.length; scale *= 128) {
      const byte = message[at++] as number;
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
    at = Infinity;
    return 0;
  };
  while (at < message.length) {
    const tag = varint();
    const wire = tag % 8;
    if (wire === WIRE.varint) varint();
    else if (wire === WIRE.eightBytes) at += 8;
    else if (wire === WIRE.fourBytes) at += 4;
    else if (wire === WIRE.delimited) {
      const length = varint();
      if (tag === 8 * PAYLOAD_FIELD + wire) payloads.push(message.subarray(at, at + length));
      at += length;
    } else return undefined;
  }
  return at === message.length ? payloads : undefined;
}
