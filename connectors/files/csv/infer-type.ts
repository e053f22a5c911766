import { type StagedType, TEXT } from '../../../model/manifest/staged-type';
import type { ColumnProfile, Trial } from './column-profile';
import { type Choice, exactDecimal } from './column-types';

const KIND_WORDS = { moment: 'a date', number: 'a plain number', boolean: 'true or false', uuid: 'a UUID' } as const;

/** The type in which every value keeps its meaning, or else text. `placeOf` words where a miss is. */
export function inferReading(name: string, profile: ColumnProfile, placeOf: (trial: Trial) => string): Choice {
  const { values, trials, moments } = profile;
  const typed = (type: StagedType): Choice => ({ reading: { type, isText: false } });
  const text = (reason?: string): Choice => ({
    reading: { type: TEXT, isText: true },
    warning: reason && `${name} stays text: ${reason}`,
  });
  if (values === 0) return text();
  if (trials.moment.misses === 0) {
    if (moments.withClock === 0) return typed({ kind: 'date' });
    const remedy = `To convert it, set types: {${name}: timestamp}`;
    if (moments.withClock < values) return text(`only some of its dates have a time of day. ${remedy}`);
    if (moments.withZone % values !== 0) return text(`only some of its times have a zone. ${remedy}`);
    if (moments.digits > 3) return text(`a timestamp would cut its digits past the millisecond. ${remedy}`);
    return typed({ kind: 'timestamp', zoned: moments.withZone > 0, digits: 3 });
  }
  if (trials.number.misses === 0) return typed(numberType(profile));
  if (trials.boolean.misses === 0) return typed({ kind: 'boolean' });
  if (trials.uuid.misses === 0) return typed({ kind: 'uuid' });
  return text(whyText(profile, placeOf));
}

function numberType(profile: ColumnProfile): StagedType {
  const { scale, hasExponent, bits } = profile.numbers;
  if (scale > 0 || hasExponent) return exactDecimal(profile);
  return { kind: bits === 32 ? 'int32' : bits === 64 ? 'int64' : 'varint' };
}

/** Says why only where the user may have expected another type. */
function whyText({ values, trials, lookalikes }: ColumnProfile, placeOf: (trial: Trial) => string): string | undefined {
  if (lookalikes.moments === trials.moment.misses)
    return 'it has dates that are not written like 2015-03-04. To convert them, set csv.dateFormat or csv.timestampFormat';
  if (lookalikes.numbers === trials.number.misses)
    return 'it has numbers like 1,234, whose separator may mark decimals or thousands. To convert them, set csv.decimal, and its type under types';
  for (const kind of ['number', 'moment', 'boolean', 'uuid'] as const) {
    const trial = trials[kind];
    if (!trial.isOpen || trial.misses * 2 > values) continue;
    const which = trial.misses === 1 ? 'the value on' : `each of ${trial.misses} values, the first on`;
    return `${which} ${placeOf(trial)}${trial.misses === 1 ? '' : ','} is not ${KIND_WORDS[kind]}. To convert the rest, set its type under types, or csv.null`;
  }
  return undefined;
}
