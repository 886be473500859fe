/**
 * For how long chance has kept each input message from ingest's notice: by dropping it, passing it over, or failing
 * or slowing the calls that come before it is read. Outages, throttles and backlogs count for nothing here.
 */
export class Slips {
  #ms = new Map();
  #noticed = new Set();

  constructor(world) {
    const { clock, cloud, sources } = world;
    sources.input.onSlip = (messages, ms) =>
      this.#add(
        messages.map(({ id }) => id),
        ms,
      );
    world.onInvoke.push(async (invocation) => {
      if (invocation.name !== 'ingest') return;
      const ids = invocation.event.Records.map(({ messageId }) => messageId);
      const [startedAt, downAtStart] = [clock.now, world.faults.down];
      await invocation.ended;
      if (invocation.firstReadAt !== undefined) {
        this.#add(ids, invocation.firstReadAt - startedAt);
        for (const id of ids) this.#noticed.add(id);
      } else if (![...downAtStart, ...world.faults.down].includes('getRows'))
        this.#add(ids, Math.max(cloud.queues.input.visibilityMs, clock.now - startedAt));
    });
  }

  #add(ids, ms) {
    for (const id of ids) if (!this.#noticed.has(id)) this.#ms.set(id, this.msOf(id) + ms);
  }

  msOf(id) {
    return this.#ms.get(id) ?? 0;
  }
}
