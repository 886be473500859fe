// The words that stand for true and false, and whether a pipeline means them so.

import type { Outcome } from '../../report/uses.ts';

/** Databases' and forms' words, and then what spreadsheets write in other languages. */
const PAIRS = (
  'true/false t/f 1/0 y/n yes/no on/off enabled/disabled 0x01/0x00 \x01/\0 ' +
  'ja/nein ja/nee ja/nej ja/nei j/n oui/non sí/no sì/no si/no sim/não s/n tak/nie да/нет 是/否 はい/いいえ ' +
  'wahr/falsch vrai/faux verdadero/falso verdadeiro/falso vero/falso waar/onwaar sant/falskt sand/falsk sann/usann ' +
  'tosi/epätosi prawda/fałsz pravda/nepravda igaz/hamis истина/ложь'
)
  .split(' ')
  .map((pair) => pair.split('/') as [string, string]);

const FLAGS = new Map(PAIRS.flatMap(([yes, no]) => [[yes, true] as const, [no, false] as const]));

export function flagOf(word: string): boolean | undefined {
  return FLAGS.get(word.trim().toLowerCase());
}

/** A word for true and one for false, as the sample spells them, if it has only such words and blanks. */
export function pairOf(sample: readonly string[]): readonly [string, string] | undefined {
  if (!sample.every((word) => word === '' || flagOf(word) !== undefined)) return undefined;
  // Where spellings are mixed, a pipeline is likelier to miss `no` than `false` or `0`.
  const isPlain = (word: string): number => Number(/^(?:true|false|\d)$/i.test(word));
  const words = [...new Set(sample)].filter((word) => word !== '').sort((a, b) => isPlain(a) - isPlain(b));
  const [first] = words;
  if (first === undefined) return undefined;
  const usual = PAIRS.find((pair) => pair.includes(first.trim().toLowerCase())) as [string, string];
  const spelt = (flag: boolean, word: string): string =>
    words.find((each) => flagOf(each) === flag) ??
    (first === first.toLowerCase() ? word : word.toUpperCase());
  return [spelt(true, usual[0]), spelt(false, usual[1])];
}

/** For each of some rows, what comes of it with the value for true and with the value for false. */
export type Trials = readonly (readonly (Outcome | undefined)[])[];

export function tellsApart(trials: Trials, part: keyof Outcome): boolean {
  return trials.some(([yes, no]) => yes !== undefined && no !== undefined && yes[part] !== no[part]);
}

/** The form of a pair that the pipeline needs, as it refuses the other or cannot tell its two values apart. */
export function neededForm(
  pair: readonly unknown[],
  asIs: Trials,
  asBoolean: Trials,
): 'as is' | 'boolean' | undefined {
  const isBetter = (a: Trials, b: Trials): boolean =>
    (['size', 'text'] as const).some((part) => tellsApart(a, part) && !tellsApart(b, part));
  const isRefused = asBoolean.some((both, row) => both.some((each, at) => !each && asIs[row]?.[at]));
  // A flag whose false rows are all dropped would make a poor key. So the filter is for blanks, and NO is a country.
  const isKey =
    !/^(?:f|false|0)$/i.test(String(pair[1])) &&
    tellsApart(asIs, 'keys') &&
    !tellsApart(asIs, 'size') &&
    asBoolean.every(([, no]) => no?.size === 0);
  if (isRefused || isKey || isBetter(asIs, asBoolean)) return 'as is';
  return isBetter(asBoolean, asIs) ? 'boolean' : undefined;
}
