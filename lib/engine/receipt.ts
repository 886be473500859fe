import type { Fingerprint } from '../model/fingerprint.ts';
import type { KeyId } from '../model/key.ts';
import type { EventReader } from '../model/reader.ts';

/** One element of the event that has just been read. */
export interface Element {
  readonly reader: EventReader;
  /** Its place among the event's. */
  readonly index: number;
  readonly slice: number;
  /** That of the event's first element. */
  readonly firstSlice: number;
  /** The fingerprint of its message. */
  readonly message: Fingerprint;
  /** Whether it needs no receipt. One is still taken, to find its contribution by. */
  readonly inSegment: boolean;
}

/** What a batch must know of earlier eras, whose receipts were made from other slices or kept elsewhere. */
export interface Lineage {
  /** Keeps this era's receipts from matching theirs by mistake. The first era's is 0. */
  readonly salt: number;
  readonly wasCounted?: ((element: Element, sentAt: number) => boolean) | undefined;
}

/** Sets `receipt` to an element's. Its values are part of the table's format. */
export function computeReceipt(receipt: Fingerprint, element: Element, salt: number): Fingerprint {
  const { reader, index, slice, firstSlice, message, inSegment } = element;
  const { id, keys, hasEventTime } = reader;
  if (id === undefined) receipt.reset(message);
  else receipt.reset().text(id);
  // A repeat that is given another time must still get the same receipt.
  const place = id !== undefined ? slice - firstSlice : hasEventTime || inSegment ? slice : 0;
  receipt.text(keys[index] as KeyId).integer(place);
  return salt === 0 ? receipt : receipt.integer(salt);
}
