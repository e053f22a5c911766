import { type StagedType, TEXT } from '../../../../model/manifest/staged-type';
import type { ColumnProfile, TypeTest } from './column-profile';
import { exactDecimal, type TypeChoice } from './column-types';

const KIND_WORDS = { moment: 'a date', number: 'a plain number', boolean: 'true or false', uuid: 'a UUID' } as const;

/** The type in which every value keeps its meaning, or else text. `placeOf` words where a miss is. */
export function inferReading(name: string, profile: ColumnProfile, placeOf: (trial: TypeTest) => string): TypeChoice {
  const { values, tests, dateTimes } = profile;
  const typed = (type: StagedType): TypeChoice => ({ reading: { type, isText: false } });
  const text = (reason?: string): TypeChoice => ({
    reading: { type: TEXT, isText: true },
    warning: reason && `${name} stays text: ${reason}`,
  });
  if (values === 0) return text();
  if (tests.moment.misses === 0) {
    if (dateTimes.withClock === 0) return typed({ kind: 'date' });
    const remedy = `To convert it, set types: {${name}: timestamp}`;
    if (dateTimes.withClock < values) return text(`only some of its dates have a time of day. ${remedy}`);
    if (dateTimes.withZone % values !== 0) return text(`only some of its times have a zone. ${remedy}`);
    if (dateTimes.digits > 3) return text(`a timestamp would cut its digits past the millisecond. ${remedy}`);
    return typed({ kind: 'timestamp', zoned: dateTimes.withZone > 0, digits: 3 });
  }
  if (tests.number.misses === 0) return typed(numberType(profile));
  if (tests.boolean.misses === 0) return typed({ kind: 'boolean' });
  if (tests.uuid.misses === 0) return typed({ kind: 'uuid' });
  return text(whyText(profile, placeOf));
}

function numberType(profile: ColumnProfile): StagedType {
  const { scale, hasExponent, bits } = profile.numbers;
  if (scale > 0 || hasExponent) return exactDecimal(profile);
  return { kind: bits === 32 ? 'int32' : bits === 64 ? 'int64' : 'varint' };
}

/** Says why only where the user may have expected another type. */
function whyText(
  { values, tests, needSetting }: ColumnProfile,
  placeOf: (trial: TypeTest) => string,
): string | undefined {
  if (needSetting.moments === tests.moment.misses)
    return 'it has dates that are not written like 2015-03-04. To convert them, set csv.dateFormat or csv.timestampFormat';
  if (needSetting.numbers === tests.number.misses)
    return 'it has numbers like 1,234, whose separator may mark decimals or thousands. To convert them, set csv.decimal, and its type under types';
  for (const kind of ['number', 'moment', 'boolean', 'uuid'] as const) {
    const trial = tests[kind];
    if (!trial.isActive || trial.misses * 2 > values) continue;
    const which = trial.misses === 1 ? 'the value on' : `each of ${trial.misses} values, the first on`;
    return `${which} ${placeOf(trial)}${trial.misses === 1 ? '' : ','} is not ${KIND_WORDS[kind]}. To convert the rest, set its type under types, or csv.null`;
  }
  return undefined;
}
