import { Console } from 'node:console';
import { fitEvent } from '../../client/parcel.ts';
import type { RowBlock } from '../../input/files/index.ts';
import { OpenedBlock, type RejectedRow } from '../../input/files/opened.ts';
import { fieldNames, loadPipeline } from '../../load/index.ts';
import { messageOf } from '../../model/errors.ts';
import { END_OF_TIME, START_OF_TIME } from '../../model/instant.ts';
import type { Plan } from '../../model/plan.ts';
import { EventReader } from '../../model/reader.ts';
import { pastUnwrap } from '../../model/wrappers.ts';
import type { Status } from '../../protocol/api/status.ts';
import { emptyWrappersWarning, fatesOf, hasSkipped } from '../../report/summary.ts';
import { warningsOn } from '../../report/warnings.ts';
import { Watch } from '../../report/watch.ts';
import { standInFor } from '../stand-in.ts';

const TOO_BIG_HINT = " If it is a wrapper, --pipeline opens it with the pipeline's unwrap.";

/** Sorts the rows that `send` reads into those to send and the rest. With a pipeline, it foresees what they come to. */
export class Sifter {
  readonly plan: Plan | undefined;
  /** What rows are tried on while a file is read. */
  readonly standIn: Plan | undefined;
  readonly #sources: readonly string[];
  readonly #reader: EventReader | undefined;
  readonly #watch: Watch | undefined;
  #watermark = START_OF_TIME;
  #emptyWrappers = 0;

  static async of(pipeline: string | undefined): Promise<Sifter> {
    if (pipeline === undefined) return new Sifter(undefined, []);
    globalThis.console = new Console(process.stderr);
    const sources: string[] = [];
    const plan = await loadPipeline(pipeline, { onFiles: (read) => sources.push(...read) });
    return new Sifter(plan, sources, await standInFor(plan, pipeline, sources));
  }

  private constructor(plan: Plan | undefined, sources: readonly string[], standIn?: Plan) {
    const policy = plan?.source.watermark;
    this.plan = plan;
    this.standIn = standIn;
    this.#sources = sources;
    this.#reader =
      plan && new EventReader(plan, policy?.kind === 'eventTime' ? policy.maxAheadMs : undefined);
    this.#watch = plan && new Watch(plan);
  }

  async fields(): Promise<string[]> {
    return this.plan === undefined ? [] : fieldNames(this.plan, this.#sources);
  }

  /** Rows whose windows had expired when the status was read are late. */
  meet({ ended, watermark }: Status): void {
    this.#watermark = ended
      ? END_OF_TIME
      : typeof watermark === 'string'
        ? Date.parse(watermark)
        : START_OF_TIME;
  }

  sift(rows: RowBlock): [texts: string[], rejected: RejectedRow[]] {
    const block = new OpenedBlock(rows, this.plan?.source);
    const reader = this.#reader;
    const texts: string[] = [];
    block.events.forEach((event, index) => {
      try {
        // Before the user's steps can change it.
        const json = block.toSend(index, reader !== undefined);
        const text = fitEvent(this.plan?.source.unwrap === undefined ? json : pastUnwrap(json));
        reader?.read(event, Date.now());
        this.#watch?.add(reader as EventReader, event, this.#watermark);
        texts.push(text);
      } catch (error) {
        const hint =
          error instanceof RangeError && this.plan?.source.unwrap === undefined ? TOO_BIG_HINT : '';
        block.reject(index, messageOf(error) + hint, error);
      }
    });
    this.#emptyWrappers += block.emptyWrappers;
    if (this.#watch !== undefined) this.#watch.account.rejected += block.rejected.length;
    return [texts, block.rejected];
  }

  /** Nothing, if every row that was sent should count. */
  findings(): string[] {
    if (this.#watch === undefined) return [];
    const { account } = this.#watch;
    return [
      ...warningsOn(this.#watch).values(),
      emptyWrappersWarning(this.#emptyWrappers),
      hasSkipped(account) ? `By the pipeline, these rows come to ${fatesOf(account)}.` : undefined,
    ].filter((line) => line !== undefined);
  }
}
