import type { Update, Wait } from '../feed.ts';
import { byId, setText } from './dom.ts';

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

function askForWatermark(body: string): void {
  void post('/watermark', body, () => 'The move was accepted.');
}

/** Sends events, and requests for a watermark, through the same routes as any producer. */
export class SendBox {
  readonly #event = byId<HTMLTextAreaElement>('event');
  #touched = false;
  #wait: Wait | null = null;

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
    const move = (): void => askForWatermark(JSON.stringify({ time: time.value }));
    byId('hurry').addEventListener('click', () => this.#wait && askForWatermark(this.#wait.request));
    byId('move').addEventListener('click', move);
    time.addEventListener('keydown', (event) => {
      if (event.key !== 'Enter') return;
      event.preventDefault();
      move();
    });
  }

  /** Says what the next pane is waiting for, with a button that ends the wait. */
  showWait(wait: Wait | null): void {
    this.#wait = wait;
    byId('waiting').hidden = wait === null;
    if (wait === null) return;
    setText('wait', `${wait.what} ${wait.howLong}`);
    setText('hurry', `${wait.action} now`);
  }

  /** Until the user takes it over, the box holds an event to start from. */
  suggest({ sample, timeField, now }: Update): void {
    if (this.#touched) return;
    const time = new Date(now - (now % 1000)).toISOString();
    this.#event.value = sample ?? JSON.stringify(timeField === null ? {} : { [timeField]: time });
  }
}
