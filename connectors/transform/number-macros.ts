import { markedError } from './errors';

/** Leaves room for any scale that a Cassandra decimal can have, in a fixed count of digits. */
const EXPONENT_BIAS = 50_000_000_000;

/** Gives `body` a name for a value, so that the value is computed once. */
const given = (name: string, value: string, body: string): string =>
  `list_transform([${value}], lambda ${name}: ${body})[1]`;

const PARTS = String.raw`regexp_extract(lower(trim(CAST(x AS VARCHAR))),
  '^([+-]?)(\d*)\.?(\d*)(?:e([+-]?\d{1,10}))?$', ['sign', 'whole', 'fraction', 'exponent'])`;
const DIGITS = `ltrim(p['whole'] || p['fraction'], '0')`;
const MAGNITUDE = `(${EXPONENT_BIAS} + length(${DIGITS}) - length(p['fraction'])
  + CAST(coalesce(nullif(p['exponent'], ''), '0') AS BIGINT)) || rtrim(${DIGITS}, '0')`;

/** The sign, the point's position, then the digits. A negative number has each digit inverted, and an end mark. */
const KEY = `CASE
  WHEN p IS NULL THEN NULL
  WHEN p['whole'] || p['fraction'] = '' THEN ${markedError('not-a-number')}
  WHEN ${DIGITS} = '' THEN '1'
  WHEN p['sign'] = '-' THEN '0' || translate(${MAGNITUDE}, '0123456789', '9876543210') || '~'
  ELSE '2' || ${MAGNITUDE} END`;

/** Lets a transform compare and compute with numbers that fit no DECIMAL. See docs/reference/transforms.md. */
export const NUMBER_MACROS = `
  CREATE MACRO number_key(x) AS ${given('p', PARTS, KEY)};
  CREATE MACRO exact_cast(x, example) AS CASE
    WHEN number_key(x) IS NOT DISTINCT FROM number_key(TRY(cast_to_type(CAST(x AS VARCHAR) || '', example)))
    THEN TRY(cast_to_type(CAST(x AS VARCHAR) || '', example))
    ELSE ${markedError('inexact')} END`;
