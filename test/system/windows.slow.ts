// Empty windows, and calendars that differ by key, through the real handlers in both row layouts.
import { describe } from 'vitest';
import { testCalendars } from './calendars.ts';
import { testRandomStreams, testTimelines } from './fill.ts';

describe.each([undefined, 1])('with keyGroups %s', (keyGroups) => {
  const layout = { on: 'emulators', keyGroups };
  testTimelines(layout);
  testRandomStreams(layout, 8);
  testCalendars(layout);
});
