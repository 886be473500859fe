import type { Runtime } from '../../aws/runtime.ts';
import { queueSource } from './queue.ts';
import type { Source } from './source.ts';
import { streamSource } from './stream.ts';

/** A deployment's sources. The first takes what comes by HTTP. */
export function sourcesOf({ settings: { stream } }: Runtime): [Source, ...Source[]] {
  return stream === undefined ? [queueSource('always')] : [streamSource(stream), queueSource('while in use')];
}
