import type { ListedWriter } from '../../dual-write/core/control/writer-list';
import type { WriterSummary } from '../../model/cutover/cluster-state';
import { timeText } from '../../model/cutover/gates';
import type { LiveWriter } from './control/writers';

const [SHOWN_WRITERS, LABEL_LENGTH] = [20, 100];
/** A healthy writer renews its lease at least every 2 s. */
const UNRESPONSIVE_MS = 6000;

/**
 * The writers that have a lease, and those that lost it without closing. Only one that has stopped renewing has a time,
 * so the list does not change while all are healthy.
 */
export function seenWriters(
  live: readonly LiveWriter[],
  listed: readonly ListedWriter[],
  now: number,
): WriterSummary[] {
  const lastSeen = new Map(listed.map((writer) => [writer.id, writer.lastSeen]));
  const leased = live.map(({ id, label, phase, behind }): WriterSummary => {
    const at = lastSeen.get(id) ?? now;
    return { label, phase, behind, lastSeenAt: now - at > UNRESPONSIVE_MS ? timeText(at) : undefined };
  });
  const expired = listed
    .filter(({ id }) => !live.some((writer) => writer.id === id))
    .map(
      ({ label, phase, lastSeen: at }): WriterSummary => ({ label, phase, behind: false, lastSeenAt: timeText(at) }),
    );
  const urgency = ({ behind, lastSeenAt }: WriterSummary): number => (behind ? 2 : lastSeenAt ? 1 : 0);
  return [...leased, ...expired]
    .sort((a, b) => urgency(b) - urgency(a) || a.label.localeCompare(b.label))
    .slice(0, SHOWN_WRITERS)
    .map((writer) => ({ ...writer, label: writer.label.slice(0, LABEL_LENGTH) }));
}
