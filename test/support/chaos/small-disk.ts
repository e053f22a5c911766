import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf } from '../../../model/errors/errors';

const SIZE = 32 << 20;
const LARGEST = 256 << 20;

/** A file system that may be filled: the one of CHAOS_SMALL_DISK, or else a tmpfs, which only root can mount. */
export class SmallDisk {
  readonly #given = process.env.CHAOS_SMALL_DISK;
  readonly folder = mkdtempSync(join(this.#given || tmpdir(), 'cassferry-disk-'));
  #isMounted = false;

  mount(): void {
    if (!this.#given && process.getuid?.() === 0) {
      execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${SIZE}`, 'tmpfs', this.folder]);
      this.#isMounted = true;
    }
    const { blocks, bsize } = statfsSync(this.folder);
    if (blocks * bsize > LARGEST)
      throw new Error('Run as root, or set CHAOS_SMALL_DISK to a folder on a file system of at most 256 MB.');
  }

  /** It takes the space that tasks give back too, until the function that it returns is called. */
  fill(): () => void {
    const filler = join(this.folder, 'filler');
    const grow = (): void => {
      const { bavail, bsize } = statfsSync(this.folder);
      try {
        writeFileSync(filler, Buffer.alloc(Math.min(bavail * bsize, LARGEST)), { flag: 'a' });
      } catch (error) {
        if (codeOf(error) !== 'ENOSPC') throw error;
      }
    };
    grow();
    const growing = setInterval(grow, 10);
    return () => {
      clearInterval(growing);
      rmSync(filler, { force: true });
    };
  }

  remove(): void {
    if (this.#isMounted) execFileSync('umount', ['--lazy', this.folder]);
    rmSync(this.folder, { recursive: true, force: true });
  }
}
