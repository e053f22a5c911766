import { printableLines } from './text';

/** What is needed of standard error. */
interface Screen {
  readonly isTTY?: boolean | undefined;
  readonly columns?: number | undefined;
  write(text: string): unknown;
}

const PLAIN_LINE_MS = 5000;
const ERASE_LINE = '\r\u001b[2K';

/** Standard error: notes, and under them a line of progress. A terminal redraws it, and a log gets one now and then. */
export class StatusArea {
  readonly #redraws: boolean;

  #drawn = '';
  #logged: { readonly topic: string; readonly line: string; readonly time: number } | undefined;

  constructor(
    private readonly screen: Screen,
    terminalType = process.env.TERM,
  ) {
    this.#redraws = screen.isTTY === true && terminalType !== 'dumb';
  }

  /** The room for a line that is redrawn, since one that wraps could not be erased. 0 if not a terminal. */
  get width(): number {
    return this.#redraws ? (this.screen.columns || 80) - 1 : 0;
  }

  note(text: string): void {
    this.screen.write(`${this.#drawn && ERASE_LINE}${printableLines(text)}\n${this.#drawn}`);
  }

  /** A log gets the line at once when its topic is new, and never the same line twice in a row. */
  show(line: string, topic: string, time = Date.now()): void {
    if (this.#redraws) {
      this.#drawn = printableLines(line).slice(0, this.width);
      this.screen.write(ERASE_LINE + this.#drawn);
    } else if (
      this.#logged?.topic !== topic ||
      (line !== this.#logged.line && time - this.#logged.time >= PLAIN_LINE_MS)
    ) {
      this.#logged = { topic, line, time };
      this.note(line);
    }
  }

  clear(): void {
    if (this.#drawn) this.screen.write(ERASE_LINE);
    this.#drawn = '';
  }
}
