// CloudWatch Logs exports each message on a line, after its time.

import { InputError, type RowParser, type Rows, type Skipper, skipLine } from './rows.ts';

const STAMP = String.raw`(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z) `;

export const isStamped = (head: string): boolean => new RegExp(`^${STAMP}`).test(head);

/** Reads such lines as JSON Lines, with a `timestamp` and a `message` if the pipeline names them. */
export class StampedParser implements RowParser {
  readonly skip = (): Skipper => skipLine;
  readonly #json: RowParser;
  readonly #fields: readonly string[];

  constructor(json: RowParser, fields: readonly string[]) {
    this.#json = json;
    this.#fields = fields.filter((name) => /^@?(?:timestamp|message)$/.test(name));
  }

  get line(): number {
    return this.#json.line;
  }

  parse(text: string, isLast: boolean, into: Rows): number {
    const end = isLast ? text.length : text.lastIndexOf('\n') + 1;
    const lines = text.slice(0, end).replace(new RegExp(`(?<![^\n])${STAMP}([^\n]*)`, 'g'), this.#asJson);
    const used = this.#json.parse(lines, true, into);
    if (used >= lines.length) return end;
    throw new InputError(
      'this line holds more records than can be read at once. Put each on a line.',
      this.line,
    );
  }

  readonly #asJson = (_: string, stamp: string, message: string): string => {
    const added = this.#fields.map(
      (name) => `"${name}":${JSON.stringify(name.endsWith('message') ? message : stamp)}`,
    );
    // Of two fields with one name the last counts, so the message's own come second.
    if (/^\{\s*"/.test(message)) return `{${[...added, message.slice(1)].join()}`;
    return this.#fields.some((name) => name.endsWith('message')) ? `{${added.join()}}` : message;
  };
}
