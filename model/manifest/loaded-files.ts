/** Decides what an import does with files that an earlier export has loaded into the same table. */
import type { StagedTable } from './manifest';

export type ExportedFile = NonNullable<StagedTable['sourceFiles']>['files'][number];

export interface LoadedFile extends Omit<ExportedFile, 'parts'> {
  /** The export that last wrote its rows, a digest of the settings that it had, and the rows' write time. */
  readonly exportId: string;
  readonly settings: string;
  readonly writeTime: string;
  /** When that import began, in milliseconds by the cluster's clock. */
  readonly loadedAt: number;
  readonly isComplete?: boolean;
  readonly isVerified?: boolean;
  /** Hashes of the keys that the server refused. It may accept them next time. */
  readonly refusedKeys?: readonly string[];
  /** Whether rows were left out for colliding with others, which a change to another file may resolve. */
  readonly hasCollisions?: boolean;
  /** Whether the last load no longer had it. */
  readonly isGone?: boolean;
}

interface Load extends Pick<LoadedFile, 'exportId' | 'settings' | 'writeTime' | 'loadedAt'> {
  /** Whether the job gives the write time. */
  readonly hasOwnTime: boolean;
  readonly reload: boolean;
}

export interface PartLoad {
  readonly writeTime: string;
  /** Whether earlier exports have written all of its rows. */
  readonly isLoaded: boolean;
  readonly isVerified: boolean;
  readonly refusedKeys: readonly string[];
}

/** Finds the record of a file that has not changed since it was loaded. */
export function unchangedIn(loaded: readonly LoadedFile[]): (file: ExportedFile) => LoadedFile | undefined {
  const byPath = new Map(loaded.map((file) => [file.path, file]));
  return ({ path, size, version, sha256 }) => {
    const known = byPath.get(path);
    const isSame = sha256 && known?.sha256 ? known.sha256 === sha256 : known?.version === version;
    return isSame && known?.size === size ? known : undefined;
  };
}

/** The record after this load has begun. Applying the same load again changes nothing. */
export function afterLoad(earlier: readonly LoadedFile[], files: readonly ExportedFile[], load: Load): LoadedFile[] {
  const { exportId, settings, writeTime, loadedAt, hasOwnTime } = load;
  // Any row of a transform may come from any of its files. Once one has changed or gone, all its rows are new.
  const isTransform = files.some(({ parts }) => !parts);
  const unchanged = unchangedIn(earlier);
  const kept = new Set(files.map(unchanged));
  const hasLostFile = earlier.some((file) => !file.isGone && !kept.has(file));
  const isAllNew = load.reload || (isTransform && hasLostFile);
  const knownOf = (file: ExportedFile): LoadedFile | undefined => {
    const known = isAllNew ? undefined : unchanged(file);
    return hasOwnTime && known?.writeTime !== writeTime ? undefined : known;
  };
  const isLoaded = (file: ExportedFile): boolean => {
    const known = knownOf(file);
    if (known?.hasCollisions && hasLostFile) return false;
    return known?.isComplete === true && known.exportId !== exportId && known.settings === settings;
  };
  // Parts are written whole, so one that mixes loaded files with others has them all written.
  const written = new Set(files.flatMap((file) => (isLoaded(file) ? [] : (file.parts ?? [0]))));
  const mayLeaveOut = !files.some((file) => isLoaded(file) && (file.parts ?? [0]).some((part) => written.has(part)));

  const record = new Map<string, LoadedFile>(
    (isTransform ? [] : earlier).map((file) => [file.path, { ...file, isGone: true }]),
  );
  for (const file of files) {
    const { parts: _, ...own } = file;
    const [known, other] = [knownOf(file), record.get(file.path)];
    if (known && isLoaded(file) && mayLeaveOut) record.set(file.path, { ...known, ...own, isGone: false });
    else if (known) {
      // A microsecond later replaces the file's own earlier rows, and still loses to all that was written since.
      const increment = hasOwnTime || (known.exportId === exportId && known.settings === settings) ? 0n : 1n;
      record.set(file.path, {
        ...own,
        exportId,
        settings,
        loadedAt,
        writeTime: String(BigInt(known.writeTime) + increment),
      });
    } else if (!other || hasOwnTime || BigInt(other.writeTime) <= BigInt(writeTime)) {
      record.set(file.path, { ...own, exportId, settings, loadedAt, writeTime });
    }
  }
  return [...record.values()];
}

/** What the record says about each part. A part has the oldest write time of its files. */
export function partLoads(
  loaded: readonly LoadedFile[],
  { sourceFiles, parts }: Pick<StagedTable, 'sourceFiles' | 'parts'>,
  own: Pick<Load, 'exportId' | 'writeTime'> & { readonly settings?: string | undefined },
): PartLoad[] {
  const unchanged = unchangedIn(loaded);
  const loads = new Map<number | undefined, PartLoad>();
  for (const file of sourceFiles?.files ?? []) {
    const known = unchanged(file);
    const { exportId, writeTime } = known ?? own;
    const isEarlier = exportId !== own.exportId;
    for (const part of file.parts ?? [undefined]) {
      const others = loads.get(part) ?? { writeTime, isLoaded: true, isVerified: true, refusedKeys: [] };
      loads.set(part, {
        writeTime: BigInt(writeTime) < BigInt(others.writeTime) ? writeTime : others.writeTime,
        isLoaded: others.isLoaded && isEarlier && known?.isComplete === true,
        isVerified: others.isVerified && isEarlier && known?.isVerified === true && known.settings === own.settings,
        refusedKeys: [...new Set([...others.refusedKeys, ...(known?.refusedKeys ?? [])])],
      });
    }
  }
  const asNew = { writeTime: own.writeTime, isLoaded: false, isVerified: false, refusedKeys: [] };
  return parts.map((_, part) => loads.get(part) ?? loads.get(undefined) ?? asNew);
}
