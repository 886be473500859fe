const fault = (name, ...edit) => ({ name: `a redeploy with ${name}`, kind: 'redeploy', edits: [edit] });
const [ERA, DRAIN, GATE] = ['era', 'change/drain', 'change/gate'].map((file) => `lib/protocol/${file}.ts`);

export const PLANTED = [
  fault('a short field that does not say so', 'lib/model/combiners/record.ts', 'from.of[i] === -1 ||', ''),
  fault(
    'each function going by its own lateness',
    'lib/protocol/deployment.ts',
    'return { ...rules, allowedLatenessMs, closedUpTo };',
    'return rules;',
  ),
  fault('expired windows reopened', ERA, 'expiredUpTo(last, watermark)', 'START_OF_TIME'),
  fault(
    'the same pane ids after a drain',
    ERA,
    'idSalts: shape.stages.map(() =>',
    'idSalts: shape.stages.map(() => era.idSalts[0] ??',
  ),
  fault('repeats forgotten in a drain', 'lib/protocol/ingest/former.ts', 'formers.length === 0', 'true'),
  fault('no pause in a drain', 'lib/protocol/ingest/batch.ts', 'index === 0 && isPaused(epoch)', 'false'),
  fault('a drain that ends early', DRAIN, 'if (!(await isAllFired(client, ledger.value))) return;', ''),
  fault('a rollback that leaves new windows open', GATE, 'if (!canFollow(era, leaving)) return;', 'return;'),
  fault('no check', GATE, 'canFollow(era, client.shape) ||', 'true ||'),
];
