import type { Writable } from 'node:stream';

export const EXIT = { ok: 0, someRejected: 1, failed: 2 } as const;

/** Users' text with anything that a terminal would obey, or that would reorder a line, spelled out. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu, (found) =>
    found === '\n'
      ? '\\n'
      : found === '\t'
        ? '\\t'
        : `\\u${found.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** `1 row`, `1,707 rows`. */
export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** Writes a line to standard error. */
export function say(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

/** Resolves once the text is written, which holds a fast writer back. False if the reader has gone. */
export function write(text: string, stream: Writable = process.stdout): Promise<boolean> {
  return new Promise((resolve, reject) => {
    stream.write(text, (error?: NodeJS.ErrnoException | null) => {
      if (!error) resolve(true);
      else if (['EPIPE', 'ECONNRESET', 'ERR_STREAM_DESTROYED'].includes(error.code ?? '')) resolve(false);
      else reject(error);
    });
  });
}
