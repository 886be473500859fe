import type { Settings } from '../aws/environment.ts';
import { FEEDS, QUIET_SECONDS, REDELIVERY_WAIT_SECONDS } from '../aws/event-sources.ts';
import type { Patience } from '../engine/doubts.ts';
import type { Terms } from '../engine/watermark.ts';
import { SECOND } from '../model/duration.ts';
import type { Deployment } from './deployment.ts';

export function patienceOf(settings: Settings): Patience {
  return {
    visibilityMs: FEEDS.input.visibilitySeconds * SECOND,
    windowMs: FEEDS.input.windowSeconds * SECOND,
    // A cold start may follow the wait.
    keptMs: settings.keptMs ?? (QUIET_SECONDS + 2) * SECOND,
    redeliveryWaitMs: settings.redeliveryWaitMs ?? REDELIVERY_WAIT_SECONDS * SECOND,
    maxHoldMs: settings.maxHoldMs,
    depthLagMs: settings.depthLagMs,
  };
}

export function termsOf({ plan, runtime }: Deployment): Terms {
  return {
    ...patienceOf(runtime.settings),
    policy: plan.source.watermark,
    allowedLatenessMs: Math.min(...plan.stages.map(({ windowing }) => windowing.allowedLatenessMs)),
  };
}
