// Reads a Markdown page into what the checks need: its code blocks with their marks, links, anchors and prose.
import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import Slugger from 'github-slugger';
import { marked, type Token } from 'marked';

export const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

export interface Block {
  /** The line of the opening fence. */
  line: number;
  language: string;
  text: string;
  /** From the HTML comments just before it. */
  marks: Map<string, string>;
  /** The name that it is saved under. */
  file?: string;
  /** How many headings come before it. */
  section: number;
}

export interface Located {
  line: number;
  text: string;
}

export interface Page {
  path: string;
  blocks: Block[];
  /** What `<!-- use: … -->` names. */
  uses: Located[];
  links: Located[];
  anchors: Set<string>;
  prose: Located[];
  inlineCode: Located[];
  /** Marks that are misspelt, or that no block follows. */
  strayMarks: Located[];
}

const MARKS = ['given', 'file', 'run', 'exit', 'parse-only', 'not-output'];

export const at = (page: Page, { line }: { line: number }, problem: string) =>
  `${page.path}:${line}: ${problem}`;

export function filesIn(folder: string, ending: RegExp): string[] {
  return readdirSync(join(CHECKOUT, folder), { recursive: true, encoding: 'utf8' })
    .filter((name) => ending.test(name))
    .map((name) => `${folder}/${name.split(sep).join('/')}`)
    .sort();
}

/** Every page, or those that the PAGE variable lists. */
export function pagePaths(): string[] {
  const atTop = readdirSync(CHECKOUT).filter((name) => ['README.md', 'CONTRIBUTING.md'].includes(name));
  return (
    process.env.PAGE?.split(',') ?? [...atTop, ...filesIn('docs', /\.md$/), ...filesIn('examples', /\.md$/)]
  );
}

const plainText = (token: Token): string =>
  'tokens' in token && token.tokens
    ? token.tokens.map(plainText).join('')
    : token.type !== 'html' && 'text' in token
      ? token.text
      : '';

export function readPage(path: string, source = readFileSync(join(CHECKOUT, path), 'utf8')): Page {
  const page: Page = {
    path,
    blocks: [],
    uses: [],
    links: [],
    anchors: new Set(),
    prose: [],
    inlineCode: [],
    strayMarks: [],
  };
  const slugger = new Slugger();
  let marks = new Map<string, string>();
  let section = 0;
  let offset = 0;
  let line = 1;

  // Tokens carry no position, but they come in the order of the source.
  const advanceTo = (token: Token) => {
    const found = source.indexOf(token.raw.trim().split('\n')[0] ?? '', offset);
    if (found < 0) return;
    line += source.slice(offset, found).split('\n').length - 1;
    offset = found;
  };
  const dropMarks = () => {
    for (const text of marks.keys()) page.strayMarks.push({ line, text });
    marks = new Map();
  };
  const readHtml = (html: string) => {
    for (const [, name = '', value = ''] of html.matchAll(/<!--\s*([a-z-]+)\s*(?::(.*?))?-->/gs)) {
      if (name === 'use') page.uses.push(...(value.match(/\S+/g) ?? []).map((text) => ({ line, text })));
      else if (MARKS.includes(name)) marks.set(name, `${marks.get(name) ?? ''} ${value}`.trim());
      else page.strayMarks.push({ line, text: name });
    }
    const tags = html.replace(/<!--.*?-->/gs, '');
    for (const [, text = ''] of tags.matchAll(/\b(?:href|src)="([^"]*)"/g)) page.links.push({ line, text });
    for (const [, id = ''] of tags.matchAll(/\b(?:id|name)="([^"]*)"/g)) page.anchors.add(id);
    if (/<pre\b/.test(tags)) page.blocks.push({ line, language: '', text: tags, marks: new Map(), section });
  };

  marked.walkTokens(marked.lexer(source), (token) => {
    advanceTo(token);
    if (token.type === 'html') readHtml(token.raw);
    else if (token.type === 'code') {
      const language = token.lang ?? '';
      const named = language === 'ts' ? /^\/\/ ([\w./-]+\.ts)\n/.exec(token.text)?.[1] : undefined;
      page.blocks.push({
        line,
        language,
        text: token.text,
        marks,
        file: marks.get('file') ?? named,
        section,
      });
      marks = new Map();
      // Past the block, so that what follows is not found inside it.
      for (const text of token.raw.trim().split('\n').slice(1)) {
        offset = source.indexOf('\n', offset) + 1;
        line++;
        if (/^\s*(```|~~~)\s*$/.test(text)) offset += text.length;
      }
    } else if (token.type === 'heading') {
      dropMarks();
      section++;
      page.anchors.add(slugger.slug(plainText(token)));
    } else if (token.type === 'paragraph') dropMarks();
    else if (token.type === 'link' || token.type === 'image') page.links.push({ line, text: token.href });
    else if (token.type === 'codespan') page.inlineCode.push({ line, text: token.text });
    else if (token.type === 'text' && !token.tokens) page.prose.push({ line, text: token.text });
  });
  dropMarks();
  return page;
}
