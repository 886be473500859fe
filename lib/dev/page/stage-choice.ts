import type { StageUpdate } from '../feed.ts';
import { byId, element } from './dom.ts';

/** A button for each stage, which a pipeline with only one does without. */
export class StageChoice {
  readonly #onChoose: (stage: number) => void;
  #labels = '';

  constructor(onChoose: (stage: number) => void) {
    this.#onChoose = onChoose;
  }

  show(stages: readonly StageUpdate[], chosen: number): void {
    const bar = byId('stages');
    bar.hidden = stages.length === 1;
    document.body.classList.toggle('staged', stages.length > 1);
    const labels = stages.map(({ view }) => view.label);
    if (labels.join('\n') !== this.#labels) {
      this.#labels = labels.join('\n');
      bar.replaceChildren(...labels.map((label, stage) => this.#button(label, stage)));
    }
    for (const [stage, button] of [...bar.children].entries())
      button.setAttribute('aria-pressed', String(stage === chosen));
  }

  #button(label: string, stage: number): HTMLElement {
    const button = element(
      'button',
      '',
      element('b', '', `Stage ${stage + 1}`),
      ' ',
      element('code', '', label),
    );
    button.title = label;
    button.addEventListener('click', () => this.#onChoose(stage));
    return button;
  }
}
