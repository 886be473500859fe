import { readFile } from 'node:fs/promises';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { build } from 'esbuild';

export const root = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/**
 * Builds `entry` into one file, which runs faster than its modules do, and gives that file's URL. Each edit is
 * a file, a text that it must hold exactly once, and what to put in that text's place.
 */
export async function bundle(entry, name, edits = []) {
  const edited = new Map();
  for (const [file, text, replacement] of edits) {
    const parts = (edited.get(root(file)) ?? (await readFile(root(file), 'utf8'))).split(text);
    if (parts.length !== 2) throw new Error(`${file} should have "${text}" exactly once`);
    edited.set(root(file), parts.join(replacement));
  }
  const setup = ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, ({ path }) =>
      edited.has(path) ? { contents: edited.get(path), loader: 'ts' } : undefined,
    );
  const outfile = root(`.cache/simulation/${name.replaceAll(/\W+/g, '-')}.mjs`);
  await build({
    entryPoints: [root(entry)],
    outfile,
    bundle: true,
    platform: 'node',
    format: 'esm',
    packages: 'external',
    plugins: edits.length > 0 ? [{ name: 'edits', setup }] : [],
  });
  return pathToFileURL(outfile);
}
