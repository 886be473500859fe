import { counted } from '../terminal/index.ts';

type Screen = Pick<NodeJS.WriteStream, 'isTTY' | 'write'>;

/** A line that shows how far a long read has come: redrawn on a terminal, and added now and then to a log. */
export class Progress {
  readonly #screen: Screen;
  readonly #now: () => number;
  #nextAt: number;
  #isDrawn = false;

  constructor(screen: Screen = process.stderr, now = Date.now) {
    this.#screen = screen;
    this.#now = now;
    this.#nextAt = now() + (screen.isTTY ? 500 : 5000);
  }

  /** `done` runs from 0 to 1. */
  update(rows: number, done: number | undefined): void {
    if (this.#now() < this.#nextAt) return;
    const { isTTY } = this.#screen;
    this.#nextAt = this.#now() + (isTTY ? 100 : 5000);
    const line = `Read ${counted(rows, 'row')}${done === undefined ? '' : ` (${Math.floor(done * 100)}%)`}`;
    this.#screen.write(isTTY ? `\r${line}\x1b[K` : `${line}\n`);
    this.#isDrawn = isTTY;
  }

  clear(): void {
    if (this.#isDrawn) this.#screen.write('\r\x1b[K');
    this.#isDrawn = false;
  }
}
