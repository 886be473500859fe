export { MAX_DEPTH } from '../model/json.ts';

export const MIB = 1024 * 1024;

/** A request's body as sent. Lambda takes 6 MB, and base64 adds a third. */
export const MAX_BODY_BYTES = 4 * MIB;

/** A request's body after gunzip. */
export const MAX_INFLATED_BYTES = 32 * MIB;

export const MAX_REQUEST_EVENTS = 250_000;

/** More than a spreadsheet or a database can have. */
export const MAX_COLUMNS = 20_000;

/** Firehose gzips what CloudWatch Logs has gzipped already. */
export const MAX_GZIP_LAYERS = 3;

/** What one parse may make in a 512 MB heap. An empty object takes 3 characters of text, but 64 bytes of memory. */
export const MAX_VALUES = 2 * MIB;

/** Why a JSON text is too wide to parse, if it is. Marks inside strings count, as an envelope has JSON there. */
export function widthFault(text: string, most: number): string | undefined {
  if (text.length <= most) return undefined;
  let values = 0;
  for (const mark of [',', '[', '{', '\\n']) {
    for (let at = text.indexOf(mark); at >= 0; at = text.indexOf(mark, at + 1)) {
      if (++values > most) return `it has more than the limit of ${most.toLocaleString('en-US')} values`;
    }
  }
  return undefined;
}
