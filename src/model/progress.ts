/** In bytes. */
export interface Progress {
  task: string;
  done: number;
  /** 0 if unknown. */
  total: number;
  /** The next step is long, and will not report. */
  slow?: boolean;
}

/** Long work reports here. The command line puts a bar in its place; in a library it does nothing. */
export const progress = {
  show(_progress: Progress): void {},
  clear(): void {},
};
