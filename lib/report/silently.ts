import { Console } from 'node:console';
import { Writable } from 'node:stream';

let silent: Console | undefined;

/** Runs the user's steps on a row that will be read again, so that what they log appears only once. */
export function silently<Value>(work: () => Value): Value {
  const loud = globalThis.console;
  silent ??= new Console(new Writable({ write: (_chunk, _encoding, done) => done() }));
  globalThis.console = silent;
  try {
    return work();
  } finally {
    globalThis.console = loud;
  }
}
