// Finds where JSON values start and end without parsing them, so that each keeps its own text.

/** The text ends inside the value. */
export const UNFINISHED = -1;
/** No more text could make this a value. */
export const BROKEN = -2;

const [TAB, LF, CR, SPACE, QUOTE, COMMA, COLON, BACKSLASH] = [9, 10, 13, 32, 34, 44, 58, 92];
const [OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = [91, 93, 123, 125];

function isSpace(code: number): boolean {
  return code === SPACE || code === LF || code === CR || code === TAB;
}

export function skipSpace(text: string, from: number): number {
  let at = from;
  while (at < text.length && isSpace(text.charCodeAt(at))) at++;
  return at;
}

function stringEnd(text: string, start: number): number {
  for (let at = start + 1; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) return at + 1;
    if (code === LF || code === CR) return BROKEN;
    if (code === BACKSLASH) at++;
  }
  return UNFINISHED;
}

function wordEnd(text: string, start: number): number {
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === COMMA || code === CLOSE_ARRAY || isSpace(code)) return at === start ? BROKEN : at;
  }
  return UNFINISHED;
}

/** Where the value that starts at `start` ends, going by brackets and quotes. It may still fail to parse. */
export function valueEnd(text: string, start: number): number {
  const first = text.charCodeAt(start);
  if (first === QUOTE) return stringEnd(text, start);
  if (first !== OPEN_OBJECT && first !== OPEN_ARRAY) return wordEnd(text, start);
  let depth = 0;
  let previous = COMMA;
  for (let at = start; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      const end = stringEnd(text, at);
      if (end < 0) return end;
      at = end - 1;
    } else if (code === OPEN_OBJECT || code === OPEN_ARRAY) {
      // This is what tells a line that was cut short from the start of a value that has many lines.
      if (previous !== COMMA && previous !== COLON && previous !== OPEN_ARRAY) return BROKEN;
      depth++;
    } else if ((code === CLOSE_OBJECT || code === CLOSE_ARRAY) && --depth === 0) {
      return at + 1;
    }
    if (code > SPACE) previous = code;
  }
  return UNFINISHED;
}

/** The texts of an array's items, up to `most` of them, or undefined if `text` is not shaped as one array. */
export function arrayItems(text: string, most = Infinity): string[] | undefined {
  const items: string[] = [];
  let at = skipSpace(text, 1);
  while (text[at] !== ']') {
    if (items.length >= most) return items;
    if (items.length > 0) {
      if (text[at] !== ',') return undefined;
      at = skipSpace(text, at + 1);
    }
    const end = valueEnd(text, at);
    if (end < 0) return undefined;
    items.push(text.slice(at, end));
    at = skipSpace(text, end);
  }
  return at === text.length - 1 ? items : undefined;
}

/**
 * Whether a text, trimmed at its start, has a value on each line. It does unless it opens with an object
 * or array that runs over lines. If that never closes, it is a bad first line when whole objects follow.
 */
export function isJsonLines(text: string): boolean {
  if (text[0] !== '{' && text[0] !== '[') return true;
  const lineEnd = text.search(/[\r\n]/);
  if (lineEnd < 0 || valueEnd(text.slice(0, lineEnd), 0) !== UNFINISHED) return true;
  if (valueEnd(text, 0) >= 0 || /^\[\s*[\r\n{]/.test(text)) return false;
  return /[\r\n]\{[^\r\n]*\}[ \t]*(?:[\r\n]|$)/.test(text);
}

/** Where one record ends and the next starts on the same line, as Firehose joins them. */
const SEAM = /[}\]][ \t]*[{[]/;

/** Where the next record of a line starts, after the one at `start`, or -1. A broken object costs only itself. */
export function nextRecord(line: string, start: number): number {
  if (line[start] !== '{' && line[start] !== '[') return -1;
  let end = valueEnd(line, start);
  if (end < 0 && line[start] === '{') end = line.indexOf('}{"', start) + 1;
  const next = end > 0 ? skipSpace(line, end) : -1;
  return line[next] === '{' || line[next] === '[' ? next : -1;
}

/** Calls `visit` with each of the records that a trimmed line holds. Nearly always, that is the line itself. */
function forEachOnLine(line: string, visit: (text: string) => void): void {
  let at = 0;
  for (let next = SEAM.test(line) ? nextRecord(line, 0) : -1; next >= 0; next = nextRecord(line, at)) {
    visit(line.slice(at, next).trimEnd());
    at = next;
  }
  visit(at === 0 ? line : line.slice(at));
}

/** Calls `visit` with each top-level text of a trimmed body: its lines' records, or its pretty-printed values. */
export function forEachText(body: string, visit: (text: string) => void): void {
  const lineEnd = body.includes('\r') ? /[\r\n]/g : undefined;
  const byLine = (lineEnd === undefined && !body.includes('\n')) || isJsonLines(body);
  for (let at = 0; at < body.length; ) {
    let end: number;
    if (!byLine) end = valueEnd(body, at);
    else if (lineEnd === undefined) end = body.indexOf('\n', at);
    else {
      lineEnd.lastIndex = at;
      end = lineEnd.exec(body)?.index ?? UNFINISHED;
    }
    if (end < 0) end = body.length;
    const text = body.slice(at, end).trim();
    if (text !== '' && byLine) forEachOnLine(text, visit);
    else if (text !== '') visit(text);
    at = skipSpace(body, end);
  }
}
