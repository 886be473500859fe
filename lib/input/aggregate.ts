// The Kinesis Producer Library packs many records into one: four magic bytes, a protocol buffer, and its MD5.
import { createHash } from 'node:crypto';

const MAGIC = Buffer.from([0xf3, 0x89, 0x9a, 0xc2]);
const DIGEST_BYTES = 16;

const FIELD = {
  aggregate: { partitionKeys: 1, records: 3 },
  record: { partitionKeyIndex: 1, data: 3 },
} as const;

const WIRE = { varint: 0, eightBytes: 1, delimited: 2, fourBytes: 5 } as const;

export interface InnerRecord {
  readonly data: Buffer;
  /** The one that its producer gave it. The aggregate has another. */
  readonly partitionKey?: string | undefined;
}

/** A protocol buffer's values, by the numbers of their fields. */
interface Fields {
  readonly numbers: Record<number, number>;
  readonly bytes: Record<number, Buffer[]>;
}

/** The records in an aggregate. Anything else, a damaged aggregate too, is one record. */
export function deaggregate(data: Buffer): InnerRecord[] {
  if (data[0] !== MAGIC[0] || !data.subarray(0, MAGIC.length).equals(MAGIC)) return [{ data }];
  const message = data.subarray(MAGIC.length, -DIGEST_BYTES);
  if (!createHash('md5').update(message).digest().equals(data.subarray(-DIGEST_BYTES))) return [{ data }];
  const aggregate = fieldsOf(message)?.bytes;
  const keys = aggregate?.[FIELD.aggregate.partitionKeys]?.map(String) ?? [];
  const records = aggregate?.[FIELD.aggregate.records]?.map((record) => innerRecordOf(record, keys));
  return records?.every((record) => record !== undefined) ? records : [{ data }];
}

function innerRecordOf(message: Buffer, keys: readonly string[]): InnerRecord | undefined {
  const fields = fieldsOf(message);
  const data = fields?.bytes[FIELD.record.data]?.at(-1);
  return data && { data, partitionKey: keys[fields?.numbers[FIELD.record.partitionKeyIndex] ?? -1] };
}

/** Undefined if it is malformed. */
function fieldsOf(message: Buffer): Fields | undefined {
  const { numbers, bytes }: Fields = { numbers: {}, bytes: {} };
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
    const [field, wire] = [Math.floor(tag / 8), tag % 8];
    if (wire === WIRE.varint) numbers[field] = varint();
    else if (wire === WIRE.eightBytes) at += 8;
    else if (wire === WIRE.fourBytes) at += 4;
    else if (wire === WIRE.delimited) {
      const length = varint();
      bytes[field] ??= [];
      bytes[field].push(message.subarray(at, at + length));
      at += length;
    } else return undefined;
  }
  return at === message.length ? { numbers, bytes } : undefined;
}
