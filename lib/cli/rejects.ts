import { closeSync, openSync, writeFileSync } from 'node:fs';
import type { FailedPane } from '../engine/panes.ts';
import type { RejectedRow } from '../input/files/opened.ts';
import { whereThrown } from '../load/errors.ts';
import { jsonAround } from '../model/json-numbers.ts';
import type { RejectedRecord } from '../model/records.ts';
import { counted, say } from '../terminal/index.ts';

const SHOWN = 20;

/** Reasons that mean a column or a field was given the wrong kind. */
const HINTS = [
  {
    reason: /got "-?\d[\d.,]*"|expected number, received string/i,
    csv: 'If a CSV column of numbers was kept as text, name it with --number, or its decimal mark with --decimal.',
    json: 'If a field has its numbers in quotes, name it with --number.',
  },
  {
    reason: /expected string,? (?:but )?received (?:number|\d)/i,
    csv: 'If a CSV column should stay text, name it with --text.',
  },
];

function recordOf({ file, line, reason, sent }: RejectedRow): string {
  return jsonAround({ file, line, reason }, 'event', sent());
}

function withPlace(reason: string, error: unknown): string {
  const place = whereThrown(error);
  return place === undefined ? reason : `${reason} (at ${place})`;
}

/** Counts what a run rejected, shows the first few, and writes them all to a file if asked. */
export class Rejects {
  rows = 0;
  panes = 0;
  readonly #shown: string[] = [];
  readonly #path: string | undefined;
  readonly #file: number | undefined;

  constructor(path: string | undefined) {
    this.#path = path;
    this.#file = path === undefined ? undefined : openSync(path, 'w');
  }

  addRows(rows: RejectedRow[]): void {
    rows.sort((a, b) => a.line - b.line);
    this.rows += rows.length;
    for (const { file, line, reason, error } of rows.slice(0, SHOWN - this.#shown.length)) {
      this.#shown.push(`${file}:${line}: ${withPlace(reason, error)}`);
    }
    if (this.#file !== undefined) writeFileSync(this.#file, rows.map((row) => `${recordOf(row)}\n`).join(''));
  }

  addPane({ body, error }: FailedPane): void {
    this.panes++;
    if (this.#file !== undefined) writeFileSync(this.#file, `${body}\n`);
    if (this.#shown.length === SHOWN) return;
    const { key, window, reason } = JSON.parse(body) as RejectedRecord;
    this.#shown.push(
      `key ${JSON.stringify(key)}, window ${window?.start ?? 'global'}: ${withPlace(reason, error)}`,
    );
  }

  /** Shows what was rejected out of so many rows, if anything was. */
  report(allRows: number, anyCsv: boolean): void {
    if (this.#file !== undefined) closeSync(this.#file);
    if (this.#shown.length === 0) return;
    for (const line of this.#shown) say(line);
    const hidden = this.rows + this.panes - this.#shown.length;
    const fix =
      this.#path === undefined ? 'To list them all, add --rejected FILE.' : `All are in ${this.#path}.`;
    if (hidden > 0) say(`… and ${hidden.toLocaleString('en-US')} more. ${fix}`);
    for (const { reason, csv, json } of HINTS) {
      const hint = anyCsv ? csv : json;
      if (hint !== undefined && this.#shown.some((line) => reason.test(line))) say(hint);
    }
    if (this.rows > 0)
      say(`${counted(this.rows, 'row')} rejected, of ${allRows.toLocaleString('en-US')} read.`);
    if (this.panes > 0) say(`${counted(this.panes, 'pane')} rejected.`);
  }
}
