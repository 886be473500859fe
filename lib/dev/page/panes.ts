import { END_OF_TIME } from '../../model/instant.ts';
import type { PaneMark } from '../feed.ts';
import { byId, element, prependRows } from './dom.ts';
import { lookOf, showClock, showCount, showSpan, showTime, showWindow } from './format.ts';
import type { Relative } from './lineage.ts';
import type { PaneChoice } from './plot.ts';
import type { Scene } from './scene.ts';

const LISTED = 100;

/** The panes of one neighbouring stage that have to do with a pane. */
export interface Family {
  readonly title: string;
  readonly stage: number;
  readonly relatives: readonly Relative[];
}

interface Surroundings {
  focus(pane: PaneMark | undefined): void;
  familiesOf(pane: PaneMark): Family[];
  goTo(stage: number, pane: PaneMark): void;
}

function showWatermark(watermark: number, end: number): string {
  if (Math.abs(watermark) >= END_OF_TIME || end >= END_OF_TIME) return showTime(watermark);
  if (watermark === end) return "at the window's end";
  return `${showSpan(Math.abs(watermark - end))} ${watermark < end ? 'short of' : 'past'} the window's end`;
}

function explanation(pane: PaneMark, scene: Scene): HTMLElement[] {
  const facts: [string, Node | string][] = [
    ['Window', showWindow(pane)],
    ['Watermark', showWatermark(scene.watermarkOf(pane), pane.end)],
  ];
  if (pane.kind !== 'withdrawn') facts.push(['Value', element('code', '', pane.value)]);
  if (scene.stage.keyed) facts.unshift(['Key', element('code', '', pane.key)]);
  if (pane.replaces > 0) {
    facts.push([
      pane.kind === 'withdrawn' ? 'Takes back' : 'Replaces',
      `${showCount(pane.replaces)} earlier pane${pane.replaces > 1 ? 's' : ''}`,
    ]);
  }
  const when = element('small', '', `index ${pane.index}, fired at ${showClock(pane.firedAt)}`);
  const { title, classes } = lookOf(pane);
  return [
    element('h3', classes, element('i', `mark ${classes}`), title, when),
    element('p', '', pane.why),
    element('dl', '', ...facts.flatMap(([name, fact]) => [element('dt', '', name), element('dd', '', fact)])),
  ];
}

function paneButton(pane: PaneMark): HTMLElement {
  const { name, classes } = lookOf(pane);
  return element(
    'button',
    classes,
    element('i', `mark ${classes}`),
    element('span', 'timing', name),
    element('small', '', showWindow(pane)),
    element('code', 'value', element('b', 'key', `${pane.key} `), pane.value),
  );
}

function countOf(families: readonly Family[]): number {
  return families.reduce((total, { relatives }) => total + relatives.length, 0);
}

function familyList({ title, stage, relatives }: Family, goTo: Surroundings['goTo']): HTMLElement[] {
  const counted = relatives.filter(({ superseded }) => !superseded);
  const panes = `${counted.length === 0 ? 'no' : showCount(counted.length)} pane${counted.length === 1 ? '' : 's'}`;
  const superseded = relatives.filter((relative) => relative.superseded);
  const remark = superseded.length > 0 ? `and ${showCount(superseded.length)} since replaced` : '';
  const rows = [...counted, ...superseded].slice(0, LISTED).map((relative) => {
    const button = paneButton(relative.pane);
    button.classList.toggle('superseded', relative.superseded);
    button.addEventListener('click', () => goTo(stage, relative.pane));
    return element('li', '', button);
  });
  return [
    element('h4', '', `${title} ${panes} of stage ${stage + 1} `, element('small', '', remark)),
    element('ol', 'panes', ...rows),
  ];
}

/** The list of panes, and the account of the one that is pointed at, or selected, or else newest. */
export class PanePanel implements PaneChoice {
  readonly #around: Surroundings;
  readonly #buttons = new WeakMap<PaneMark, HTMLElement>();
  #scene: Scene | undefined;
  #hovered: PaneMark | undefined;
  #selected: PaneMark | undefined;
  #explained: PaneMark | undefined | null = null;
  /** How many are listed with the explained pane. */
  #relatives = 0;

  constructor(around: Surroundings) {
    this.#around = around;
    byId('panes').addEventListener('pointerleave', () => this.hover(undefined));
    addEventListener('keydown', ({ key }) => key === 'Escape' && this.select(undefined));
  }

  /** `added` are the panes that have joined the scene since the last call. `nextFired` is whether the next stage has new ones. */
  show(scene: Scene, added: readonly PaneMark[], nextFired: boolean): void {
    const isNew = scene !== this.#scene;
    this.#scene = scene;
    if (isNew || (nextFired && this.#hasNewRelatives())) this.#explained = null;
    if (isNew) {
      byId('panes').replaceChildren();
      this.#hovered = undefined;
      if (!scene.panes.includes(this.#selected as PaneMark)) this.#selected = undefined;
    }
    const panes = isNew ? scene.panes : added.filter(({ key }) => scene.shows(key));
    prependRows(
      byId('panes'),
      panes.slice(-LISTED).map((pane) => this.#row(pane)),
      LISTED,
    );
    this.#explain();
  }

  hover(pane: PaneMark | undefined): void {
    this.#hovered = pane;
    this.#explain();
  }

  select(pane: PaneMark | undefined): void {
    if (this.#selected) this.#buttons.get(this.#selected)?.setAttribute('aria-pressed', 'false');
    this.#selected = pane === this.#selected ? undefined : pane;
    if (this.#selected) this.#buttons.get(this.#selected)?.setAttribute('aria-pressed', 'true');
    this.#explain();
  }

  #row(pane: PaneMark): HTMLElement {
    const button = paneButton(pane);
    button.setAttribute('aria-pressed', String(pane === this.#selected));
    button.addEventListener('pointerenter', () => this.hover(pane));
    button.addEventListener('click', () => this.select(pane));
    this.#buttons.set(pane, button);
    return element('li', '', button);
  }

  /** An account that has not changed is left alone, so that it can be scrolled while panes come. */
  #hasNewRelatives(): boolean {
    return !!this.#explained && countOf(this.#around.familiesOf(this.#explained)) !== this.#relatives;
  }

  #explain(): void {
    const focus = this.#hovered ?? this.#selected;
    this.#around.focus(focus);
    const pane = focus ?? this.#scene?.panes.at(-1);
    if (pane === this.#explained || this.#scene === undefined) return;
    this.#explained = pane;
    const hint =
      'A pane is one result for one key and window. Once some have fired, point at one to see what caused it.';
    const families = pane ? this.#around.familiesOf(pane) : [];
    this.#relatives = countOf(families);
    byId('why').replaceChildren(
      ...(pane ? explanation(pane, this.#scene) : [element('p', 'hint', hint)]),
      ...families.flatMap((family) => familyList(family, this.#around.goTo)),
    );
  }
}
