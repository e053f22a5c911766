import { NamedConnections } from '../../../../model/connections/named-connections';
import { JobError } from '../../../../model/errors/errors';

const PASSWORD = 'p@ss:/w?rd%41#';
const configsOf = (written, environment = {}) =>
  new NamedConnections(written, { environment: { PASSWORD, ...environment }, folder: '/jobs' });

test.each([
  [
    'postgres://app:${PASSWORD}@db/shop',
    { engine: 'postgres', host: 'db', port: 5432, user: 'app', password: PASSWORD, database: 'shop', tls: undefined },
  ],
  ['postgresql://a%40b@[::1]:6/x?sslmode=require', { host: '::1', port: 6, user: 'a@b', tls: { verify: true } }],
  [
    { url: 'oracle://db/orcl', user: 'u', password: '${PASSWORD}', wallet: { location: 'w' } },
    { port: 1521, password: PASSWORD, wallet: { location: '/jobs/w' } },
  ],
  [
    'cassandra://a:9142,b?dc=dc1&ca=ca.pem',
    {
      contactPoints: [
        { host: 'a', port: 9142 },
        { host: 'b', port: 9142 },
      ],
      dc: 'dc1',
      tls: { ca: '/jobs/ca.pem', verify: true },
    },
  ],
  [{ url: 'cassandra://a', nodetool: 'ssh {host} "my nodetool"' }, { nodetool: ['ssh', '{host}', 'my nodetool'] }],
  ['s3://b/x/y/?endpoint=http://127.0.0.1:9000', { bucket: 'b', prefix: 'x/y/', pathStyle: true, checksums: true }],
  ['s3://b', { prefix: '', pathStyle: false }],
  ['file:./staging', { folder: '/jobs/staging' }],
  ['file:///data/x', { folder: '/data/x' }],
])('reads %j', (written, config) => {
  const read = configsOf({ it: written }).get('it');
  expect(read).toMatchObject(config);
  expect(read.address).not.toContain(PASSWORD);
});

test.each([
  ['mysql://u:${PASSWORD}@db/x', 'is not a valid address'],
  ['postgres://u:${PASSWORD}@db', 'has no database'],
  ['postgres://u:${PASSWORD}@db:port/x', 'no valid host'],
  ['postgres://u:${UNSET}@db/x', 'environment variable UNSET'],
  ['cassandra://a?cd=dc1', 'unknown parameter cd'],
  ['s3://key:${PASSWORD}@bucket', 'must not contain credentials'],
  [{ url: 'cassandra://a', wallet: { location: 'w' } }, 'wallet is only for oracle'],
  [{ url: 'cassandra://a', tsl: true }, 'Did you mean tls?'],
])('refuses %j by name, and repeats no password', (written, message) => {
  const read = () => configsOf({ it: written }).get('it');
  expect(read).toThrow(JobError);
  expect(read).toThrow(message);
  expect(read).toThrow(/^connections\.it(?!.*p(@|%40)ss)/);
});

test('a connection that is not used need not be readable, and passwords are masked', () => {
  const configs = configsOf({ shop: 'postgres://u:${UNSET}@db/x', ring: 'cassandra://u:${PASSWORD}@a' });
  expect(configs.forRole('target', 'ring').engine).toBe('cassandra');
  expect(configs.scrub(`${PASSWORD} and ${encodeURIComponent(PASSWORD)}`)).toBe('*** and ***');
  expect(() => configs.forRole('target', 'rnig')).toThrow('Did you mean ring?');
});

test('BUCKET_NAME and BUCKET_REGION give the staging where the job names none', () => {
  const configs = configsOf({}, { BUCKET_NAME: 'lake', BUCKET_REGION: 'eu-west-1' });
  expect(configs.forRole('staging', undefined)).toMatchObject({ engine: 's3', bucket: 'lake', region: 'eu-west-1' });
  expect(() => configsOf({}).forRole('staging', undefined)).toThrow('or set BUCKET_NAME');
});
