import { Console } from 'node:console';
import { Writable } from 'node:stream';

let silent: Console | undefined;

const drop = (): boolean => true;

/** Drops all that is printed until the function that it returns is called. */
export function mute(): () => void {
  const { stdout, stderr } = process;
  const loud = [globalThis.console, stdout.write, stderr.write] as const;
  silent ??= new Console(new Writable({ write: (_chunk, _encoding, done) => done() }));
  [globalThis.console, stdout.write, stderr.write] = [silent, drop, drop];
  return () => {
    [globalThis.console, stdout.write, stderr.write] = loud;
  };
}

/** Runs the user's steps on a row that will be read again, so that what they log appears only once. */
export function silently<Value>(work: () => Value): Value {
  const unmute = mute();
  try {
    return work();
  } finally {
    unmute();
  }
}
