// Reading a file tries rows on the pipeline. Steps that count, remember or print must see each row only once.

import { readFileSync } from 'node:fs';
import { loadPipeline } from '../load/index.ts';
import type { Plan } from '../model/plan.ts';
import { mute } from '../report/silently.ts';
import { untried } from '../report/uses.ts';

/** Any sign that code changes a variable, an object or a collection. A false one costs only time. */
const CHANGES =
  /\b(?:let|var)\s|\+\+|[\w\]] ?(?:[-+*]|\?\?|\|\|)=|(?:\.\w+|\]) ?=[^=>]|\.(?:add|set|push|unshift|delete)\(/;

const WRITES_FILES = /\b(?:(?:append|write)File|writeSync|createWriteStream)/;

/** A second copy of the module, with variables of its own. It prints nothing as it loads or as the process ends. */
async function loadCopy(file: string): Promise<Plan> {
  const ends: string[] = ['beforeExit', 'exit'];
  const emitter: NodeJS.EventEmitter = process;
  const earlier = new Set(ends.flatMap((end) => emitter.listeners(end)));
  const unmute = mute();
  try {
    return await loadPipeline(file);
  } finally {
    unmute();
    for (const end of ends)
      for (const listener of emitter.listeners(end))
        if (!earlier.has(listener)) emitter.off(end, listener as () => void);
  }
}

/** The plan to try rows on, in place of the one that was loaded from `file` and the rest of `sources`. */
export async function standInFor(plan: Plan, file: string, sources: readonly string[]): Promise<Plan> {
  const code = sources
    .filter((source) => /\.[cm]?[jt]sx?$/.test(source))
    .map((source) => readFileSync(source, 'utf8'))
    .join('\n');
  if (WRITES_FILES.test(code)) return untried(plan);
  if (!CHANGES.test(code)) return plan;
  // Flags may have set these.
  const { timeUnit, timeZone, dateOrder } = plan.source;
  return loadCopy(file).then(
    (copy) => ({ ...copy, source: { ...copy.source, timeUnit, timeZone, dateOrder } }),
    () => untried(plan),
  );
}
