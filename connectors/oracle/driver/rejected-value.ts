import { ValueError } from '../../../model/errors/errors';

/** A value that causes its row to be rejected. The rejects file keeps `text`, so that the row can be corrected. */
export class RejectedValueError extends ValueError {
  readonly text: string | null;

  constructor(reason: string, text: string | null) {
    super(reason);
    this.text = text;
  }
}
