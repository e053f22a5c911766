import { type StagedType, TEXT } from '../../../../model/manifest/staged-type';
import { type ColumnProfile, MAX_MISSES } from './column-profile';
import { exactDecimal, type TypeChoice } from './column-types';

const TYPE_NAMES = { dateTime: 'a date', number: 'a plain number', boolean: 'true or false', uuid: 'a UUID' } as const;

/** The type that holds every value exactly, or else text. */
export function inferReading(name: string, profile: ColumnProfile): TypeChoice {
  const { values, misses, dateTimes } = profile;
  const typed = (type: StagedType): TypeChoice => ({ reading: { type, isText: false } });
  const text = (reason?: string): TypeChoice => ({
    reading: { type: TEXT, isText: true },
    warning: reason && `${name} stays text: ${reason}`,
  });
  if (values === 0) return text();
  if (misses.dateTime.count === 0) {
    if (dateTimes.withTime === 0) return typed({ kind: 'date' });
    const remedy = `To convert it, set types: {${name}: timestamp}`;
    if (dateTimes.withTime < values) return text(`only some of its dates have a time of day. ${remedy}`);
    if (dateTimes.withZone % values !== 0) return text(`only some of its times have a zone. ${remedy}`);
    if (dateTimes.digits > 3) return text(`a timestamp would lose its digits after the millisecond. ${remedy}`);
    return typed({ kind: 'timestamp', zoned: dateTimes.withZone > 0, digits: 3 });
  }
  if (misses.number.count === 0) return typed(numberType(profile));
  if (misses.boolean.count === 0) return typed({ kind: 'boolean' });
  if (misses.uuid.count === 0) return typed({ kind: 'uuid' });
  return text(whyText(profile));
}

function numberType(profile: ColumnProfile): StagedType {
  const { scale, hasExponent, bits } = profile.numbers;
  if (scale > 0 || hasExponent) return exactDecimal(profile);
  return { kind: bits === 32 ? 'int32' : bits === 64 ? 'int64' : 'varint' };
}

/** Gives a reason only if the user may have expected another type. */
function whyText({ values, misses, needSetting }: ColumnProfile): string | undefined {
  if (needSetting.dateTimes === misses.dateTime.count)
    return 'it has dates that are not written like 2015-03-04. To convert them, set csv.dateFormat or csv.timestampFormat';
  if (needSetting.numbers === misses.number.count)
    return 'it has numbers like 1,234, whose separator may mark decimals or thousands. To convert them, set csv.decimal, and its type under types';
  for (const kind of ['number', 'dateTime', 'boolean', 'uuid'] as const) {
    const { count, first } = misses[kind];
    if (count > MAX_MISSES || count * 2 > values) continue;
    const which = count === 1 ? `the value on ${first}` : `each of ${count} values, the first on ${first},`;
    return `${which} is not ${TYPE_NAMES[kind]}. To convert the rest, set its type under types, or csv.null`;
  }
  return undefined;
}
