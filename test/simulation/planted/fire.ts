const fault = (name, kind, ...edit) => ({ name, kind, edits: [edit] });

export const PLANTED = [
  fault('no search for a bad key', 'stuck', 'functions/fire.ts', 'receiveCount(record) === 1', 'true'),
  fault('no partials held for a stuck key', 'stuck', 'lib/protocol/fire/aside.ts', 'fed.length > 0', 'false'),
  fault(
    'no later try of a stuck key',
    'stuck',
    'lib/protocol/dispatch/retries.ts',
    'oneIsBack || hasRested(each, clock)',
    'false',
  ),
  fault(
    'no hold between stages',
    'chain',
    'lib/protocol/dispatch/dispatch.ts',
    'hold = Math.min(hold, holdOf(task))',
    ';',
  ),
  fault(
    'no hold between stages for timers that a note brings',
    'chain',
    'lib/protocol/dispatch/dispatch.ts',
    'note.report?.hold ?? NEVER',
    'NEVER',
  ),
  fault(
    'no hold between stages for a stuck key',
    'chain',
    'lib/protocol/dispatch/dispatch.ts',
    'hold = START_OF_TIME;',
    ';',
  ),
  fault(
    'a new receipt for a pane that is fed again',
    'chain',
    'lib/protocol/fire/forward.ts',
    '[feed], feed.time',
    '[{ ...feed, id: runtime.newId() }], feed.time',
  ),
];
