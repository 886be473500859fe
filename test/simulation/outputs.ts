import assert from 'node:assert/strict';

/**
 * Calls `seers[queue]` with each new record that is sent to that output queue. A resend must have the body that
 * its id first had. Whatever is thrown goes to the world's bugs, where no handler can catch it.
 */
export function watchOutputs(world, seers) {
  const bodies = new Map();
  for (const [queue, see] of Object.entries(seers)) {
    world.cloud.queues[queue].onOffer = ({ body }) => {
      try {
        const record = world.cloud.open(body);
        assert.equal(body, bodies.get(record.id) ?? body, 'one id has two bodies');
        if (!bodies.has(record.id)) see(record);
        bodies.set(record.id, body);
      } catch (error) {
        world.bugs.push(error);
      }
    };
  }
}
