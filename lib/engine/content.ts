// A 32-bit hash of what a value holds, whatever the order of its fields. It tells copies apart, and is never stored.

/** Deep enough for any event that people write, and it stops one that a step has made to hold itself. */
const DEEPEST = 6;

const double = new Float64Array(1);
const halves = new Int32Array(double.buffer);

function mix(hash: number, word: number): number {
  const mixed = Math.imul(hash ^ word, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

export function textHash(text: string): number {
  let hash = 1;
  for (let at = 0; at < text.length; at++) hash = mix(hash, text.charCodeAt(at));
  return hash;
}

export function contentHash(value: unknown, seed = 0, depth = 0): number {
  if (typeof value === 'number') {
    double[0] = value;
    return mix(mix(seed + 2, halves[0] as number), halves[1] as number);
  }
  if (typeof value !== 'object' || value === null) return mix(seed, textHash(String(value)));
  if (depth === DEEPEST) return seed;
  let hash = seed;
  if (Array.isArray(value)) for (const item of value) hash = contentHash(item, hash, depth + 1);
  else if (value instanceof Date) hash = contentHash(value.getTime(), hash);
  else {
    for (const name in value) {
      hash = (hash + contentHash((value as Record<string, unknown>)[name], textHash(name), depth + 1)) | 0;
    }
  }
  return mix(hash, 3);
}
