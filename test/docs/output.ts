// Compares the output that a page shows with the real one. On the page, `…` stands for whatever is left out.
import type { Block } from './pages.ts';

export interface Printed {
  stdout: string;
  stderr: string;
}

const tidy = (text: string) => text.replace(/[ \t\r]+$/gm, '').replace(/^\n+|\n+$/g, '');

function textMatches(shown: string, real: string): boolean {
  const pattern = tidy(shown)
    .split('\n')
    .map((line) =>
      line.trim() === '…'
        ? '(?:.*\n)*'
        : `${line.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&').replaceAll('…', '.*')}\n`,
    );
  return new RegExp(`^${pattern.join('')}$`).test(`${tidy(real)}\n`);
}

function valueMatches(shown: unknown, real: unknown): boolean {
  if (shown === '…') return real !== undefined;
  if (typeof shown === 'string') return typeof real === 'string' && textMatches(shown, real);
  if (typeof shown !== 'object' || typeof real !== 'object' || !shown || !real) return shown === real;
  const fields = new Map(Object.entries(real));
  return (
    Array.isArray(shown) === Array.isArray(real) &&
    Object.keys(shown).length === fields.size &&
    Object.entries(shown).every(([name, value]) => valueMatches(value, fields.get(name)))
  );
}

function jsonMatches({ language, text }: Block, real: string): boolean {
  const parse = (json: string) =>
    language === 'json'
      ? JSON.parse(json)
      : tidy(json)
          .split('\n')
          .map((line) => JSON.parse(line));
  try {
    return valueMatches(parse(text), parse(real));
  } catch {
    return false;
  }
}

export function outputMatches(shown: Block, { stdout, stderr }: Printed): boolean {
  if (shown.language.startsWith('json')) return jsonMatches(shown, stdout);
  const onScreen = [stdout, stdout + stderr, stderr + stdout];
  return (shown.language === 'csv' ? [stdout] : onScreen).some((real) => textMatches(shown.text, real));
}
