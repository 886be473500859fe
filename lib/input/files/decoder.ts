import { isAscii, isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { show } from '../../model/errors.ts';
import { markedEncoding } from '../encoding.ts';
import { InputError } from './rows.ts';

/** Stands for bytes that are not UTF-8 in a file that otherwise is. No valid text decodes to it. */
const DAMAGE = '\udfff';

const ENCODING_FIX =
  'Name it with --encoding, such as windows-1252, windows-1250, windows-1251, shift_jis, gbk or euc-kr.';

export const DAMAGE_REASON =
  'it has bytes that are not UTF-8. Fix them, or name the encoding with --encoding';

export function isDamaged(text: string): boolean {
  return text.includes(DAMAGE) && /\p{Cs}/u.test(text);
}

/** The names that Windows and Python use, where the web's differ. */
const ALIASES: Record<string, string> = {
  cp932: 'shift_jis',
  cp936: 'gbk',
  cp949: 'euc-kr',
  cp950: 'big5',
  cp874: 'windows-874',
  'latin-1': 'latin1',
  utf16: 'utf-16le',
  utf16le: 'utf-16le',
};

function strictDecoder(name: string): TextDecoder {
  try {
    return new TextDecoder(ALIASES[name.toLowerCase()] ?? name, { fatal: true });
  } catch {
    throw new InputError(
      `the encoding ${show(name)} is not supported. Use UTF-8, UTF-16 or a Windows code page.`,
    );
  }
}

/**
 * What Central European text turns into: a sign inside a word, as in £ukasz, m³ody or Bucureºti, or accents
 * that no Western language puts together, as in Dvoøák. £m and nºpedido are Western.
 */
const MISREAD = /[£¥][a-zà-ÿ]{3}|[³¼¾][a-zà-ÿ]{2}|[a-z]m³[a-z]|[a-mp-z]º[a-z]|[øØèÈ][áíì]|[áíý][øè]/;

/** Western text has an accent here and there in a word, and a few signs. Other scripts come in long runs. */
function looksWestern(text: string): boolean {
  const inWord = /(?<=[a-z])[À-ÖØ-öø-ÿœŒšŠžŽ]{1,3}|[À-ÖØ-öø-ÿŒŠŽ]{1,2}(?=[a-z])/gi;
  const alone =
    /(?<![^\0-\x7f])[àéèåøÀÉÈÅØ×½¼¾²µ](?![^\0-\x7f])|(?<=m)³|(?<![a-z])[¿¡£¥]|[€°§©®™ªº«»‘’“”„–—…•·´±\xa0]/gi;
  return (
    !MISREAD.test(text) &&
    !/[^\0-\x7f]{5}/.test(text) &&
    !/[^\0-\x7f]/.test(text.replace(inWord, 'a').replace(alone, ' '))
  );
}

/** How much of the bytes is left once a character that the end cuts short is put aside. */
function wholeCharacters(bytes: Buffer): number {
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes[bytes.length - back] as number;
    if (byte < 0x80) break;
    if (byte >= 0xc0) return bytes.length - back;
  }
  return bytes.length;
}

/** Turns a file's bytes into text. Without a mark or a name, the first bytes past ASCII settle the encoding. */
export class FileDecoder {
  readonly #warn: (message: string) => void;
  /** Undefined for UTF-8, which Buffer decodes much faster. */
  #decoder: TextDecoder | undefined;
  #isUtf8 = false;
  #held: Buffer = Buffer.alloc(0);

  constructor(head: Buffer, named: string | undefined, warn: (message: string) => void) {
    this.#warn = warn;
    const name = markedEncoding(head) ?? named;
    const decoder = name === undefined ? undefined : strictDecoder(name);
    if (named !== undefined && name !== named && decoder?.encoding !== strictDecoder(named).encoding) {
      warn(`read as ${decoder?.encoding}, which its first bytes show it to be, and not as --encoding says.`);
    }
    if (decoder?.encoding === 'utf-8') this.#isUtf8 = true;
    else this.#decoder = decoder;
  }

  decode(chunk: Buffer, isLast: boolean): string {
    if (this.#decoder !== undefined) return this.#decodeWith(this.#decoder, chunk, isLast);
    const all = this.#held.length === 0 ? chunk : Buffer.concat([this.#held, chunk]);
    const bytes = isLast ? all : all.subarray(0, wholeCharacters(all));
    this.#held = all.subarray(bytes.length);
    if (isAscii(bytes)) return bytes.toString('latin1');
    const text = bytes.toString();
    if (isUtf8(bytes)) {
      this.#isUtf8 = true;
      return text;
    }
    const invalid = text.split('\ufffd').length - 1;
    const valid = text.replace(/[\0-\x7f\ufffd]+/g, '').length;
    this.#isUtf8 ||= valid >= invalid;
    return this.#isUtf8 ? text.replaceAll('\ufffd', DAMAGE) : this.#decodeAsWestern(all, isLast);
  }

  #decodeAsWestern(bytes: Buffer, isLast: boolean): string {
    this.#decoder = strictDecoder('windows-1252');
    const text = this.#decodeWith(this.#decoder, bytes, isLast);
    if (!looksWestern(text)) {
      throw new InputError(`it is not UTF-8, and its encoding cannot be told. ${ENCODING_FIX}`);
    }
    const at = text.search(/[^\0-\x7f]/);
    const word = /[^\s",;]*[^\0-\x7f][^\s",;]*/.exec(text.slice(Math.max(0, at - 20), at + 20))?.[0];
    this.#warn(`not UTF-8, so read as windows-1252, as in ${show(word)}. If that is wrong, use --encoding.`);
    return text;
  }

  #decodeWith(decoder: TextDecoder, bytes: Buffer, isLast: boolean): string {
    try {
      // Outside stream mode, some versions of Node take windows-1252 for Latin-1 and lose the euro sign.
      return decoder.decode(bytes, { stream: true }) + (isLast ? decoder.decode() : '');
    } catch {
      throw new InputError(
        `it is not valid ${decoder.encoding}, so it has another encoding. ${ENCODING_FIX}`,
      );
    }
  }
}
