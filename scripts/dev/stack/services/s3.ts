import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { download } from '../../../../connectors/host/downloads';
import { LOOPBACK } from '../../../../connectors/host/ports';
import { runProgram } from '../../../../connectors/host/programs';
import { recentGo } from '../../setup/go-toolchain';
import { withProgress } from '../../setup/progress';
import type { Service, Variables } from './service';

const VERSION = '1.8.0';
const BUCKET = 'cassferry';
const REGION = 'us-east-1';
const CREDENTIALS = { accessKeyId: 'cassferry', secretAccessKey: 's3-marker-5d21b8e4' };

export function s3Variables(port: number): Variables {
  return {
    S3_URL: `s3://${BUCKET}/staging?endpoint=http://${LOOPBACK}:${port}`,
    AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
    AWS_REGION: REGION,
  };
}

async function makeBucket(port: number): Promise<void> {
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const { BucketAlreadyOwnedByYou, CreateBucketCommand, S3Client } = await import('@aws-sdk/client-s3');
  const client = new S3Client({
    endpoint: `http://${LOOPBACK}:${port}`,
    region: REGION,
    credentials: { ...CREDENTIALS },
    forcePathStyle: true,
    defaultsMode: 'standard',
  });
  try {
    await client.send(new CreateBucketCommand({ Bucket: BUCKET }), { abortSignal: AbortSignal.timeout(10_000) });
  } catch (error) {
    if (!(error instanceof BucketAlreadyOwnedByYou)) throw error;
  } finally {
    client.destroy();
  }
}

export const s3: Service = {
  name: 's3',
  usualPorts: { main: 9000 },

  async prepare({ folder, ports, report }) {
    const install = await download(`versitygw-${VERSION}`, async (target) => {
      const go = await recentGo(report);
      // This build is most of a first start. It is spared the debugging tables, and most garbage collections.
      const flags = ['-gcflags=all=-dwarf=false', '-ldflags=-s -w'];
      const args = ['install', ...flags, `github.com/versity/versitygw/cmd/versitygw@v${VERSION}`];
      const env = { GOBIN: target, GOROOT: '', GOGC: '400' };
      await withProgress(report, `building versitygw ${VERSION}`, () => runProgram(go, args, { cwd: target, env }));
    });
    const buckets = join(folder, 'buckets');
    mkdirSync(buckets, { recursive: true });
    return {
      program: join(install, 'versitygw'),
      args: ['--port', `${LOOPBACK}:${ports.main}`, '--region', REGION, '--quiet', 'posix', buckets],
      env: { ROOT_ACCESS_KEY: CREDENTIALS.accessKeyId, ROOT_SECRET_KEY: CREDENTIALS.secretAccessKey },
    };
  },

  check: ({ ports }) => makeBucket(ports.main),

  variables: ({ ports }) => s3Variables(ports.main),
};
