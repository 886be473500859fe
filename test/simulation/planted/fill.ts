const fault = (name, ...edit) => ({ name, kind: 'storm', edits: [edit] });

export const PLANTED = [
  fault('no timer for an empty window', 'lib/engine/due.ts', 'state.fill?.due ?? NEVER', 'NEVER'),
  fault(
    'an empty window too many',
    'lib/engine/state.ts',
    '...windowing,',
    '...windowing, fillMs: 2 * (windowing.fillMs ?? 0),',
  ),
];
