/** What bundler.ts is asked for. */
export interface Order {
  readonly entry: string;
  readonly environment: Readonly<Record<string, string>>;
  readonly sourceMap: boolean;
  /** Gets a folder for each function, by its name. */
  readonly folder: string;
}

/** Beside those folders: the pipeline's shape, less `keyGroups`, as JSON. */
export const SHAPE_FILE = 'shape.json';

/** Beside it: what the pipeline should be warned of, as a JSON object of messages by their ids. */
export const WARNINGS_FILE = 'warnings.json';
