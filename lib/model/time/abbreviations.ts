// What the letters after a time mean, in hours ahead of UTC.

/** Those of RFC 2822, and others that mean one thing only. */
const USUAL = new Map(
  Object.entries({
    ...{ Z: 0, UT: 0, UTC: 0, GMT: 0 },
    ...{ EST: -5, EDT: -4, CST: -6, CDT: -5, MST: -7, MDT: -6, PST: -8, PDT: -7 },
    ...{ WET: 0, WEST: 1, CET: 1, CEST: 2, EET: 2, EEST: 3, HKT: 8, SGT: 8, JST: 9, KST: 9 },
    ...{ AEST: 10, AEDT: 11, NZST: 12, NZDT: 13, AKST: -9, AKDT: -8, HST: -10 },
    ...{ ACST: 9.5, ACDT: 10.5, AWST: 8, MSK: 3, SAST: 2, WAT: 1, CAT: 2, EAT: 3, PKT: 5, WIB: 7 },
  }),
);

/** Zones whose own letters mean something else in other places. */
const LOCAL: readonly (readonly [zones: RegExp, hours: Readonly<Record<string, number>>])[] = [
  [
    /^(?:Asia\/(?:Shanghai|Ch(?:ongq|ungk)ing|Harbin|Urumqi|Taipei|Maca[ou]|Hong_Kong)|PRC|ROC)$/i,
    { CST: 8 },
  ],
  [/^(?:America\/Havana|Cuba)$/i, { CST: -5, CDT: -4 }],
  [/^Asia\/Manila$/i, { PST: 8 }],
  [/^Asia\/Karachi$/i, { PST: 5 }],
  [/^Asia\/(?:Kuala_Lumpur|Kuching)$/i, { MST: 8 }],
  [/^Australia\/(?:Sydney|Melbourne|Brisbane|Canberra|Hobart)$/i, { EST: 10, EDT: 11 }],
  [/^Australia\/(?:Adelaide|Darwin)$/i, { CST: 9.5, CDT: 10.5 }],
  [/^Asia\/(?:Kolkata|Calcutta)$/i, { IST: 5.5 }],
  [/^(?:Asia\/(?:Jerusalem|Tel_Aviv)|Israel)$/i, { IST: 2, IDT: 3 }],
  [/^(?:Europe\/Dublin|Eire)$/i, { IST: 1 }],
  [/^(?:Europe\/(?:London|Belfast|Jersey|Guernsey|Isle_of_Man)|GB)$/i, { BST: 1 }],
  [/^Asia\/Dhaka$/i, { BST: 6 }],
  [/^(?:America\/(?:Halifax|Moncton|Puerto_Rico|Santo_Domingo)|Atlantic\/Bermuda)$/i, { AST: -4, ADT: -3 }],
  [/^Asia\/(?:Riyadh|Baghdad|Kuwait|Qatar|Bahrain)$/i, { AST: 3 }],
  [/^America\/St_Johns$/i, { NST: -3.5, NDT: -2.5 }],
];

/** The meaning that the letters have in the zone that the user named, or else their usual one. */
export function hoursOf(letters: string, zoneName: string): number | undefined {
  const name = letters.toUpperCase();
  return LOCAL.find(([zones, hours]) => name in hours && zones.test(zoneName))?.[1][name] ?? USUAL.get(name);
}
