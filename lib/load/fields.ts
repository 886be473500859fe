import { readFile } from 'node:fs/promises';
import { transform } from 'esbuild';
import type { Plan } from '../model/plan.ts';

/** The names of `events` options, which a pipeline writes as properties whether or not its events have them. */
const OPTION_NAMES = /(?<=[{,]\s{0,40})(?:time|id)\s*:(?=\s*["'(])/g;

const isWord = (text: string): boolean => /[\p{L}\p{N}]/u.test(text);

async function namesIn(file: string): Promise<{ properties: string[]; strings: string[] }> {
  const extension = /\.[cm]?([jt]sx?|json)$/.exec(file)?.[1];
  if (extension === undefined) return { properties: [], strings: [] };
  // Asked to rename every property, esbuild lists them all. It also drops the types and comments.
  const source = (await readFile(file, 'utf8')).replace(OPTION_NAMES, '_:');
  const { code, mangleCache = {} } = await transform(source, {
    loader: extension as 'js' | 'jsx' | 'ts' | 'tsx' | 'json',
    mangleProps: /./,
    mangleCache: {},
    charset: 'utf8',
    logLevel: 'silent',
  });
  const strings = Array.from(code.matchAll(/"((?:[^"\\\n]|\\.)*)"/g), ([, text]) => text as string);
  // Logs write a dash for no value. Many pipelines join text with one, so only a comparison looks for it.
  const dashes = /[=!]= "-"|"-" [=!]=|case "-"/.test(code) ? ['-'] : [];
  return {
    properties: Object.keys(mangleCache).filter(isWord),
    strings: [...strings.filter(isWord), ...dashes],
  };
}

/**
 * Every name by which a pipeline might read a field, given the files that `loadPipeline` reported.
 * A CSV header is renamed to these, so that `USER` reaches `(click) => click.user` in a plain object.
 */
export async function fieldNames({ source }: Plan, files: readonly string[]): Promise<string[]> {
  const found = await Promise.all(files.map(namesIn));
  const options = [source.time, source.id].filter((field) => typeof field === 'string');
  const names = [...options, ...found.flatMap(({ properties, strings }) => [...properties, ...strings])];
  return [...new Set(names)];
}
