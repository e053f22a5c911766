import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { DeleteObjectCommand, GetObjectCommand, PutObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { Connection } from '@temporalio/client';
import { Client as CassandraClient, type DseClientOptions } from 'cassandra-driver';
import oracledb from 'oracledb';
import { Client as PostgresClient } from 'pg';
import { runProgram } from '../../../../../connectors/host/programs';
import { stack } from '../../../../support/stack';

async function cassandraRelease(url: URL, options: DseClientOptions = {}): Promise<string> {
  const localDataCenter = url.searchParams.get('dc') ?? '';
  const client = new CassandraClient({ contactPoints: [url.host], localDataCenter, ...options });
  const result = await client.execute('SELECT release_version FROM system.local').finally(() => client.shutdown());
  return result.first().release_version;
}

test('Cassandra 5 answers the driver, cqlsh and nodetool', async () => {
  const url = new URL(stack.cassandraUrl);
  const answers = await Promise.all([
    cassandraRelease(url),
    runProgram(stack.cqlsh, ['--connect-timeout=60', '-e', 'SHOW VERSION', url.hostname, url.port]),
    runProgram(stack.nodetool, ['version']),
  ]);
  for (const answer of answers) expect(answer).toMatch(/\b5\.0\.\d+/);
});

test('the secure cluster speaks TLS and needs a login', async () => {
  const url = new URL(stack.secureCassandraUrl);
  const credentials = { username: url.username, password: url.password };
  const sslOptions = { ca: readFileSync(stack.caFile), host: url.hostname };

  expect(await cassandraRelease(url, { credentials, sslOptions })).toMatch(/^4\.1\./);
  await expect(cassandraRelease(url, { sslOptions })).rejects.toThrow(/requires authentication/);
});

test("PostgreSQL offers TLS with a certificate from the stack's CA", async () => {
  const ssl = { ca: readFileSync(stack.caFile) };
  const client = new PostgresClient({ connectionString: stack.postgresUrl, ssl });
  await client.connect();
  const result = await client.query('SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()');
  await client.end();
  expect(result.rows).toEqual([{ ssl: true }]);
});

test('the Oracle stand-in answers the Oracle driver', async () => {
  const { username, password, host, pathname } = new URL(stack.oracleUrl);
  const connection = await oracledb.getConnection({ user: username, password, connectString: host + pathname });
  const result = await connection.execute("SELECT NVL(NULL, 'x') FROM dual").finally(() => connection.close());
  expect(result.rows).toEqual([['x']]);
});

test('the bucket of S3_URL exists, and the AWS variables open it', async () => {
  const url = new URL(stack.s3Url);
  const client = new S3Client({ endpoint: url.searchParams.get('endpoint') ?? '', forcePathStyle: true });
  const object = { Bucket: url.hostname, Key: `stack-test-${randomUUID()}` };
  await client.send(new PutObjectCommand({ ...object, Body: 'kept' }));
  const text = await (await client.send(new GetObjectCommand(object))).Body?.transformToString();
  await client.send(new DeleteObjectCommand(object));
  client.destroy();
  expect(text).toBe('kept');
});

test('Temporal has the default namespace, and serves its UI', async () => {
  const connection = await Connection.connect({ address: stack.temporalAddress });
  const { namespaceInfo } = await connection.workflowService.describeNamespace({ namespace: 'default' });
  await connection.close();
  expect(namespaceInfo?.name).toBe('default');
  expect(await (await fetch(stack.temporalUiUrl)).text()).toMatch(/<html/i);
});
