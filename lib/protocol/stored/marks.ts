// How a note stores what it tells the frontier of its batch's messages.
import { type MessageMark, telling } from '../../engine/doubts.ts';

export interface Marks {
  /** In a committed note, only those that were committed. */
  readonly messages: readonly MessageMark[];
  /** Those that it did not get to, and that will come again. */
  readonly handedBack?: readonly MessageMark[] | undefined;
  /** Those that it left unread, since one of them may kill it. */
  readonly setAside?: readonly MessageMark[] | undefined;
}

/** In columns, with send times as differences. Format 1 lists every message, and later ones the few that tell. */
export interface StoredMarks {
  readonly sent: number[];
  readonly deliveries?: number[];
  /** Format 1 has these in place of `deliveries`. An odd one was a redelivery. */
  readonly checks?: number[];
  readonly beats: Record<number, number>;
  /** Places in the columns. */
  readonly handedBack?: readonly number[] | undefined;
  readonly setAside?: readonly number[] | undefined;
}

export function storeMarks({ messages, handedBack = [], setAside = [] }: Marks): StoredMarks {
  const all = telling(messages);
  const placesOf = (marks: readonly MessageMark[]): number[] | undefined =>
    marks.length > 0 ? telling(marks).map((mark) => all.push(mark) - 1) : undefined;
  const places = { handedBack: placesOf(handedBack), setAside: placesOf(setAside) };
  return {
    sent: all.map(({ sentAt }, index) => sentAt - (all[index - 1]?.sentAt ?? 0)),
    deliveries: all.map(({ deliveries }) => deliveries),
    beats: Object.fromEntries(all.flatMap(({ beat }, index) => (beat === undefined ? [] : [[index, beat]]))),
    ...places,
  };
}

export function loadMarks({
  sent,
  deliveries,
  checks,
  beats,
  handedBack = [],
  setAside = [],
}: StoredMarks): Marks {
  let sentAt = 0;
  const all = sent.map((step, index) => {
    sentAt += step;
    return {
      sentAt,
      deliveries: deliveries?.[index] ?? 1 + ((checks?.[index] ?? 0) % 2),
      beat: beats[index],
    };
  });
  const at = (places: readonly number[]): MessageMark[] => places.map((place) => all[place] as MessageMark);
  const left = new Set([...handedBack, ...setAside]);
  return {
    messages: telling(all.filter((_, index) => !left.has(index))),
    handedBack: telling(at(handedBack)),
    setAside: at(setAside),
  };
}
