import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  type ListObjectsV2CommandOutput,
  PutObjectCommand,
  S3Client,
} from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { mapInParallel } from '../../model/concurrency/parallel';
import type { S3Config } from '../../model/connections/config';
import { RefusedError, TransientError } from '../../model/errors/errors';
import { tlsOptions } from '../network/tls';
import { isMissingObject, s3Failure, statusOf } from './s3-errors';
import {
  type ByteRange,
  checkedPath,
  checkLength,
  lengthWithin,
  MissingFileError,
  type Store,
  type StoredFile,
  type Transfer,
} from './store';

const UPLOAD_PART_BYTES = 8 << 20;

export class S3Store implements Store {
  readonly #config: S3Config;
  readonly #client: S3Client;
  readonly #stallMs: number;

  /** A request fails once no byte has moved for `stallMs`. */
  constructor(config: S3Config, stallMs = 30_000) {
    const checksums = config.checksums ? 'WHEN_SUPPORTED' : 'WHEN_REQUIRED';
    this.#config = config;
    this.#stallMs = stallMs;
    this.#client = new S3Client({
      region: config.region ?? (process.env.AWS_REGION || process.env.AWS_DEFAULT_REGION || 'us-east-1'),
      followRegionRedirects: true,
      endpoint: config.endpoint,
      forcePathStyle: config.pathStyle,
      requestChecksumCalculation: checksums,
      // Parts are checked against the manifest's SHA-256.
      responseChecksumValidation: 'WHEN_REQUIRED',
      requestHandler: {
        connectionTimeout: 3000,
        socketTimeout: stallMs,
        httpAgent: { keepAlive: true, maxSockets: Number.POSITIVE_INFINITY },
        httpsAgent: {
          keepAlive: true,
          maxSockets: Number.POSITIVE_INFINITY,
          ...(config.tls && tlsOptions(config.name, config.tls)),
        },
      },
    });
  }

  locate(path: string): string {
    return `s3://${this.#config.bucket}/${this.#object(path).Key}`;
  }

  async check(): Promise<void> {
    const { bucket: Bucket, prefix: Prefix } = this.#config;
    const request = new ListObjectsV2Command({ Bucket, Prefix, MaxKeys: 1, Delimiter: '/' });
    await this.#translated(this.#client.send(request, { abortSignal: AbortSignal.timeout(10_000) }));
  }

  async *list(folder: string): AsyncIterable<StoredFile> {
    for await (const page of this.#pages(folder)) {
      for (const { Key = '', Size = 0, ETag = '' } of page.Contents ?? []) {
        if (!Key.endsWith('/')) yield { path: Key.slice(this.#config.prefix.length), size: Size, version: ETag };
      }
    }
  }

  async listFolders(folder: string): Promise<string[]> {
    const names: string[] = [];
    for await (const page of this.#pages(folder, '/')) {
      names.push(
        ...(page.CommonPrefixes ?? []).map(({ Prefix = '' }) => Prefix.slice(this.#object(folder).Key.length, -1)),
      );
    }
    return names;
  }

  async stat(path: string): Promise<StoredFile | undefined> {
    const head = await this.#unlessMissing(this.#client.send(new HeadObjectCommand(this.#object(path))));
    return head && { path, size: head.ContentLength ?? 0, version: head.ETag ?? '' };
  }

  async *stream(path: string, range?: ByteRange, transfer?: Transfer): AsyncIterable<Buffer> {
    if (range?.end !== undefined && range.end <= range.start) return;
    const isPartial = range && (range.start > 0 || range.end !== undefined);
    const Range = isPartial ? `bytes=${range.start}-${range.end === undefined ? '' : range.end - 1}` : undefined;
    const request = this.#client.send(new GetObjectCommand({ ...this.#object(path), Range }), {
      abortSignal: transfer?.signal,
    });
    // A range that starts at the end of the file gets status 416.
    const response = await this.#unlessMissing(
      request.catch((error: unknown) => (statusOf(error) === 416 ? null : Promise.reject(error))),
      transfer,
    );
    if (response === undefined) throw new MissingFileError(this.locate(path));
    if (response === null) return;
    const body = response.Body as Readable;
    const chunks: AsyncIterator<Buffer> = body[Symbol.asyncIterator]();
    // A slow reader is not a stalled store, so only the waits for the store are timed.
    body.on('error', () => {});
    (body as Readable & { socket?: { setTimeout(ms: number): void } }).socket?.setTimeout(0);
    try {
      // A proxy may leave the length out, and a store may ignore the range. Both must be detected.
      const size = response.ContentLength ?? lengthWithin((await this.stat(path))?.size ?? 0, range);
      if (isPartial && response.ContentRange === undefined && (range.start > 0 || size > (range.end ?? size)))
        throw new RefusedError(
          `connections.${this.#config.name} ignores the Range header. Use a store that supports it.`,
        );
      for (let received = 0; ; ) {
        const timer = setTimeout(
          () => body.destroy(new Error(`${path} stalled for ${this.#stallMs / 1000} s`)),
          this.#stallMs,
        );
        const next = await this.#translated(chunks.next(), transfer).finally(() => clearTimeout(timer));
        if (next.done) return checkLength(this.locate(path), received, size);
        received += next.value.length;
        transfer?.advance({ bytes: next.value.length });
        yield next.value;
      }
    } finally {
      body.destroy();
    }
  }

  async write(path: string, bytes: Buffer): Promise<void> {
    await this.#translated(this.#client.send(new PutObjectCommand({ ...this.#object(path), Body: bytes })));
  }

  async create(path: string, bytes: Buffer): Promise<void> {
    // Some stores ignore If-None-Match and others refuse it. Checking first leaves only a short race on those.
    if (await this.stat(path)) return;
    try {
      await this.#client.send(new PutObjectCommand({ ...this.#object(path), Body: bytes, IfNoneMatch: '*' }));
    } catch (error) {
      if (statusOf(error) === 501) await this.write(path, bytes);
      else if (statusOf(error) !== 412) throw s3Failure(error, this.#config);
    }
  }

  async upload(path: string, localFile: string, transfer: Transfer): Promise<void> {
    transfer.signal.throwIfAborted();
    const Body = createReadStream(localFile, { highWaterMark: 1 << 20 });
    const upload = new Upload({
      client: this.#client,
      params: { ...this.#object(path), Body },
      partSize: UPLOAD_PART_BYTES,
      queueSize: 2,
    });
    const abort = (): void => void upload.abort();
    transfer.signal.addEventListener('abort', abort);
    try {
      // The socket's own timeout ends an upload that stalls, so a slow one may take as long as it needs.
      await transfer.waitFor(this.#translated(upload.done(), transfer));
      transfer.advance({ bytes: Body.bytesRead });
    } finally {
      transfer.signal.removeEventListener('abort', abort);
      Body.destroy();
    }
  }

  /** One at a time, since the request for many needs a checksum header that not every store takes. */
  async remove(paths: readonly string[]): Promise<void> {
    await mapInParallel(paths, 16, (path) =>
      this.#unlessMissing(this.#client.send(new DeleteObjectCommand(this.#object(path)))),
    );
  }

  close(): void {
    this.#client.destroy();
  }

  #object(path: string): { Bucket: string; Key: string } {
    return { Bucket: this.#config.bucket, Key: this.#config.prefix + checkedPath(path) };
  }

  async *#pages(folder: string, Delimiter?: string): AsyncIterable<ListObjectsV2CommandOutput> {
    const { Bucket, Key: Prefix } = this.#object(folder);
    let ContinuationToken: string | undefined;
    do {
      const page = await this.#translated(
        this.#client.send(new ListObjectsV2Command({ Bucket, Prefix, Delimiter, ContinuationToken })),
      );
      if (page.IsTruncated && !page.NextContinuationToken)
        throw new TransientError(
          `The listing of ${this.locate(folder)} is incomplete. Check that the store supports ListObjectsV2.`,
        );
      yield page;
      ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (ContinuationToken);
  }

  #unlessMissing<T>(request: Promise<T>, transfer?: Transfer): Promise<T | undefined> {
    return this.#translated(
      request.catch((error: unknown) => (isMissingObject(error) ? undefined : Promise.reject(error))),
      transfer,
    );
  }

  async #translated<T>(request: Promise<T>, transfer?: Transfer): Promise<T> {
    try {
      return await request;
    } catch (error) {
      transfer?.signal.throwIfAborted();
      throw s3Failure(error, this.#config);
    }
  }
}
