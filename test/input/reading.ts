// Runs pipelines on files as `mullion run` does, without starting a process.

import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll } from 'vitest';
import { BoundedRunner } from '../../lib/bounded/runner.ts';
import { readFiles } from '../../lib/input/files/index.ts';
import { fieldNames } from '../../lib/load/fields.ts';
import { planOf } from '../../lib/model/plan.ts';

const folder = mkdtempSync(join(tmpdir(), 'mullion-reading-'));
afterAll(() => rmSync(folder, { recursive: true }));
let saves = 0;

/** Saves files, by their paths, in a new folder. */
export function savedFolder(files) {
  const root = join(folder, String(saves++));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), content);
  }
  return root;
}

export const saved = (content, name = 'file') => join(savedFolder({ [name]: content }), name);

/** `define` gives the pipeline, and its text stands for the pipeline's file. Each pane is `[key, value]`. */
export async function runOn(define, paths, options = {}) {
  const plan = planOf(define());
  const runner = new BoundedRunner(plan);
  const [notes, rejected] = [[], []];
  const fields = () => fieldNames(plan, [saved(`export default ${define}`, 'pipeline.js')]);
  const onWarning = (note) => notes.push(note.replace(/^\S+ /, ''));
  for await (const block of readFiles([paths].flat(), { fields, onWarning, ...options }, plan)) {
    rejected.push(...block.bad.map(({ line, reason }) => `${line}: ${reason}`));
    block.events.forEach((event, index) => {
      try {
        runner.add(event);
      } catch (error) {
        rejected.push(`${block.lines[index]}: ${error.message}`);
      }
    });
  }
  const panes = [...runner.finish()].flat().map(({ body }) => JSON.parse(body));
  const sorted = panes.map(({ key, value }) => [key, value]).sort((a, b) => (`${a[0]}` < `${b[0]}` ? -1 : 1));
  return { panes: sorted, notes, rejected };
}
