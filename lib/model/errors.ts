import { inspect } from 'node:util';

/** A mistake in a pipeline or its settings. The message names the fix. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';
}

/** One event cannot be used. The message becomes the `reason` on the rejected queue. */
export class Rejection extends Error {
  override readonly name = 'Rejection';

  /** A pipeline that the CLI has loaded brings its own copy of this class. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    return value instanceof Error && value.name === 'Rejection';
  }
}

const SHOWN_CHARACTERS = 80;

/** A user's value, short and with control characters escaped, for quoting in a message. */
export function show(value: unknown): string {
  const text =
    typeof value === 'string'
      ? JSON.stringify(value.slice(0, SHOWN_CHARACTERS))
      : inspect(value, { depth: 1, breakLength: Infinity, maxArrayLength: 5, maxStringLength: 40 });
  return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
}

/** The message of anything that was thrown. */
export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : show(error);
}

/** Refuses an argument that should have been a function. */
export function requireFunction(where: string, value: unknown, example: string): void {
  if (typeof value !== 'function') {
    throw new ConfigError(`${where} takes a function, such as ${example}, but got ${show(value)}.`);
  }
}

/** Refuses misspelt options, which would otherwise fall back to a default in silence. */
export function requireKnownOptions(where: string, options: unknown, known: readonly string[]): void {
  const list = known.join(', ');
  if (typeof options !== 'object' || options === null) {
    throw new ConfigError(`${where} takes options such as { ${list} }, but got ${show(options)}.`);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw new ConfigError(`${where} has no option ${show(unknown)}. Its options are ${list}.`);
  }
}

/** Refuses a value that is not one of a few words. */
export function requireOneOf(where: string, value: unknown, choices: readonly string[]): void {
  if (!choices.includes(value as string)) {
    const list = choices.map((choice) => `'${choice}'`).join(', ');
    throw new ConfigError(`${where} is ${show(value)}. Use one of ${list}.`);
  }
}
