// Files that are read together are taken for parts of one export. Their first rows show when they are not.

import { shortHash } from '../../engine/output.ts';
import { show } from '../../model/errors.ts';
import { spelledJson } from '../../model/json-numbers.ts';
import type { Plan } from '../../model/plan.ts';
import { type Fields, sampleOf } from './amend.ts';
import { looseName } from './names.ts';
import type { Rows } from './rows.ts';

/** One row alike in two files may be chance. */
const COMPARED_ROWS = 3;

export class Siblings {
  readonly #source: Plan['source'] | undefined;
  /** The file that began with each text. */
  readonly #starts = new Map<string, string>();
  readonly #fields = new Set<string>();
  #first: string | undefined;

  constructor(plan: Plan | undefined) {
    this.#source = plan?.source;
  }

  /** Takes a file's first rows, and gives any warnings about it. */
  meet(file: string, rows: Rows): string[] {
    const top = sampleOf(rows.events.slice(0, COMPARED_ROWS));
    if (top.length === 0) return [];
    return [this.#asCopy(file, top), this.#asStranger(file, top)].filter((each) => each !== undefined);
  }

  /** A file beside its gzipped twin, one named twice, or two exports that overlap. */
  #asCopy(file: string, top: readonly Fields[]): string | undefined {
    const { id, time } = this.#source ?? {};
    if (id !== undefined) return undefined;
    // Rows with no time may well be alike, so there only the names can tell.
    const start = time === undefined ? file.replace(/\.gz$/, '') : shortHash(spelledJson(top));
    const earlier = this.#starts.get(start);
    if (earlier === undefined) return void this.#starts.set(start, file);
    return `it looks like a copy of ${earlier}, and rows that are in both count twice. Leave one out, or give events() an id.`;
  }

  /** A manifest, a schema or a summary that a tool has left among the rows. */
  #asStranger(file: string, top: readonly Fields[]): string | undefined {
    const names = top.flatMap(Object.keys);
    const isAlike = names.length === 0 || names.some((name) => this.#fields.has(looseName(name)));
    for (const name of names) this.#fields.add(looseName(name));
    if (!isAlike) this.#first ??= file;
    if (isAlike || this.#first === file) return undefined;
    return `it has fields such as ${show(names[0])}, and none in common with ${this.#first}. If either holds no events, leave it out.`;
  }
}
