import { Unavailable } from '../aws/calls.ts';
import { refusalOf, type Shape } from '../model/shape.ts';
import { canFollow, type Era } from './era.ts';

/** The running code cannot follow the stored state. Like an outage, it blames no message and loses none. */
export class ShapeMismatch extends Unavailable {
  constructor(stored: Shape, running: Shape) {
    const fix =
      'Nothing has been misread, and new events wait. Deploy the earlier pipeline again, run mullion drain, ' +
      'and then deploy the change.';
    super(refusalOf(stored, running, fix));
  }
}

export function requireShape(shape: Shape, era: Era): void {
  if (!canFollow(era, shape)) throw new ShapeMismatch(era.shape, shape);
}
