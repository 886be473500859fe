const fault = (name, ...edit) => ({ name, kind: 'storm', edits: [edit] });

export const PLANTED = [
  fault('no receipts', 'lib/protocol/fire/fold.ts', '!this.#unseen.delete(arrival.receipt)', 'false'),
  fault(
    'no conditional commit',
    'lib/protocol/fire/commit.ts',
    'await runtime.aws.swapRow(',
    'await ((row) => writeRows(runtime, [row]).then(() => true))(',
  ),
  fault('no note handshake', 'lib/protocol/ingest/batch.ts', 'current.number === epoch.number', 'true'),
  fault('no wait for open notes', 'lib/protocol/stored/notes.ts', 'open.length === 0', 'true'),
  fault('no handshake for timers', 'lib/protocol/stored/notes.ts', 'epoch.number === written.number', 'true'),
  fault(
    'unsent panes forgotten',
    'lib/protocol/fire/commit.ts',
    'const carried = settled',
    'const carried = true',
  ),
  fault('panes of a window in one call', 'lib/protocol/outbox.ts', 'output.follows &&', 'false &&'),
  fault(
    'another body for a resent pane',
    'lib/protocol/outbox.ts',
    'body: output.body,',
    "body: output.body + ' '.repeat(output.queue === 'results' ? runtime.now() % 7 : 0),",
  ),
];
