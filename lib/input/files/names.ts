// Matches a table's headings to the names by which a pipeline reads them.

import { show } from '../../model/errors.ts';
import { InputError } from './rows.ts';

/** What is left of a name without its letter case and the marks between its words. */
export function looseName(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[\s_-]+/g, '');
}

function byLooseName(names: readonly string[]): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const name of names) {
    const loose = looseName(name);
    if (groups.get(loose)?.push(name) === undefined) groups.set(loose, [name]);
  }
  return groups;
}

/** For each column, the names under which it appears in events: the pipeline's spellings of it, or else its own. */
export function namesOf(header: readonly string[], fields: readonly string[], line?: number): string[][] {
  const [headings, spelt] = [byLooseName(header), byLooseName(fields)];
  return header.map((heading) => {
    if (heading === '') return [];
    const loose = looseName(heading);
    const rivals = headings.get(loose) as string[];
    const spellings = (spelt.get(loose) ?? []).filter(
      (field) => field === heading || !rivals.includes(field),
    );
    if (spellings.length === 0 || loose === '') return [heading];
    if (rivals.length === 1) return spellings;
    const isRepeated = rivals.indexOf(heading) !== rivals.lastIndexOf(heading);
    if (spellings.some((field) => isRepeated || field !== heading)) {
      throw new InputError(`more than one column could be ${show(spellings[0])}. Rename all but one.`, line);
    }
    return [heading];
  });
}

/** Sets a field of an event, even one named `__proto__`. */
export function setField(event: object, name: string, value: unknown): void {
  if (name === '__proto__')
    Object.defineProperty(event, name, { value, enumerable: true, configurable: true });
  else (event as Record<string, unknown>)[name] = value;
}
