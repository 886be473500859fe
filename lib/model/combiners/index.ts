import * as sketch from './approx-distinct.ts';
import * as arithmetic from './arithmetic.ts';
import * as custom from './custom.ts';
import * as exact from './distinct.ts';
import * as extremes from './extremes.ts';
import * as byTime from './first-latest.ts';
import * as ranks from './quantiles.ts';
import * as best from './top-by.ts';
import * as some from './where.ts';

export { count } from './arithmetic.ts';

/**
 * A signature that no call fits. TypeScript checks a call last among its fellow arguments if it could return a
 * function. That is how, in `where((e) => e.type === 'sale', sum((sale) => sale.price))`, the test is read
 * first and `sale` gets the narrowed type.
 */
type CheckedLast = <Never extends never>(...unused: [Never, Never, Never, Never]) => () => Never;

function checkedLast<Make>(make: Make): CheckedLast & Make {
  return make as CheckedLast & Make;
}

export const approxDistinct = checkedLast(sketch.approxDistinct);
export const combiner = checkedLast(custom.combiner);
export const distinct = checkedLast(exact.distinct);
export const first = checkedLast(byTime.first);
export const latest = checkedLast(byTime.latest);
export const max = checkedLast(extremes.max);
export const mean = checkedLast(arithmetic.mean);
export const min = checkedLast(extremes.min);
export const quantiles = checkedLast(ranks.quantiles);
export const stddev = checkedLast(arithmetic.stddev);
export const sum = checkedLast(arithmetic.sum);
export const top = checkedLast(extremes.top);
export const topBy = checkedLast(best.topBy);
export const where = checkedLast(some.where);
