// Links between pages, the mentions of pages in source, and the words that users' pages do without.
import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import { at, CHECKOUT, type Page, readPage } from './pages.ts';

const FOR_CONTRIBUTORS = /^(CONTRIBUTING\.md|docs\/(architecture\.md|testing\.md|contributing\/))/;
const IN_THE_PACKAGE = /^(docs|templates|README\.md|LICENSE|package\.json)(\/|$)/;

const INTERNAL_WORD =
  /\b(receipts?|fold(s|ed|ing)?|heads?|epochs?|lanes?|settlements?|shel(f|ves)|ledgers?)\b/gi;
const ORDINARY_USE = /\b(unix\s+epoch|since\s+the\s+epoch|epoch\s+(milli|micro|nano)?seconds)\b/gi;
const QUAINT_WORD = /\bmend(s|ed|ing)?\b/gi;

const anchors = new Map<string, Set<string>>();

/** What is wrong with a link to a path in the repository, if anything. */
function faultOf(path: string, anchor: string | undefined, from?: Page): string | undefined {
  const isOwn = path === from?.path;
  if (!isOwn && !existsSync(join(CHECKOUT, path))) return `there is no ${path}`;
  if (anchor === undefined || !path.endsWith('.md')) return undefined;
  if (!isOwn && !anchors.has(path)) anchors.set(path, readPage(path).anchors);
  return (isOwn ? from.anchors : anchors.get(path))?.has(anchor) ? undefined : `${path} has no #${anchor}`;
}

export function linkProblems(page: Page): string[] {
  const isInstalled = page.path.startsWith('docs/') && !FOR_CONTRIBUTORS.test(page.path);
  return page.links.flatMap((link) => {
    if (/^[a-z]+:/.test(link.text)) return [];
    const [target, anchor] = decodeURIComponent(link.text).split('#');
    const path = target ? posix.join(posix.dirname(page.path), target) : page.path;
    const isLeftOut = isInstalled && !IN_THE_PACKAGE.test(path);
    const fault = faultOf(path, anchor, page) ?? (isLeftOut ? `the package leaves out ${path}` : undefined);
    return fault ? [at(page, link, `broken link: ${fault}`)] : [];
  });
}

/** For messages and comments that send the reader to a page. */
export function mentionProblems(file: string, source: string): string[] {
  return [...source.matchAll(/\b(docs\/[\w/-]+\.md)(?:#([\w-]+))?/g)].flatMap(([, path = '', anchor]) => {
    const fault = faultOf(path, anchor);
    return fault ? [`${file}: ${fault}`] : [];
  });
}

export function wordProblems(page: Page): string[] {
  const banned = FOR_CONTRIBUTORS.test(page.path) ? [QUAINT_WORD] : [QUAINT_WORD, INTERNAL_WORD];
  return page.prose.flatMap((prose) =>
    banned
      .flatMap((word) => prose.text.replace(ORDINARY_USE, '').match(word) ?? [])
      .map((word) => at(page, prose, `"${word}" is not a word for this page`)),
  );
}
