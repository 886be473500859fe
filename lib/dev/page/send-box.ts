import type { Update } from '../feed.ts';
import { byId } from './dom.ts';

function answer(text: string, ok: boolean): void {
  byId('answer').textContent = text;
  byId('answer').className = ok ? 'on_time' : 'expired';
}

async function post(path: string, body: string, success: (accepted?: number) => string): Promise<void> {
  try {
    const response = await fetch(path, { method: 'POST', body });
    const { accepted, error } = (await response.json()) as { accepted?: number; error?: string };
    answer(error ?? success(accepted), response.ok);
  } catch {
    answer('No answer. Is mullion dev still running?', false);
  }
}

/** Sends events, and requests for a watermark, through the same routes as any producer. */
export class SendBox {
  readonly #event = byId<HTMLTextAreaElement>('event');
  #touched = false;

  constructor() {
    const form = byId<HTMLFormElement>('send');
    form.addEventListener('submit', (event) => {
      event.preventDefault();
      void post('/events', this.#event.value, (count) => `Accepted ${count} event${count === 1 ? '' : 's'}.`);
    });
    this.#event.addEventListener('focus', () => (this.#touched = true));
    this.#event.addEventListener('keydown', ({ key, ctrlKey, metaKey }) => {
      if (key === 'Enter' && (ctrlKey || metaKey)) form.requestSubmit();
    });

    const time = byId<HTMLInputElement>('time');
    const move = (): void =>
      void post(
        '/watermark',
        JSON.stringify({ time: time.value }),
        () => 'Asked for. It moves on the next tick.',
      );
    byId('move').addEventListener('click', move);
    time.addEventListener('keydown', (event) => {
      if (event.key !== 'Enter') return;
      event.preventDefault();
      move();
    });
  }

  /** Until the user takes it over, the box holds an event to start from. */
  suggest({ sample, timeField, now }: Update): void {
    if (this.#touched) return;
    const time = new Date(now - (now % 1000)).toISOString();
    this.#event.value = sample ?? JSON.stringify(timeField === null ? {} : { [timeField]: time });
  }
}
