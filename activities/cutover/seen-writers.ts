import type { ListedWriter } from '../../dual-write/core/control/writer-list';
import type { WriterSummary } from '../../model/cutover/cluster-state';
import { timeText } from '../../model/cutover/gates';
import type { LiveWriter } from './control';

const [SHOWN_WRITERS, LABEL_LENGTH] = [20, 100];
/** A healthy writer renews its lease at least every 2 s. */
const SILENT_MS = 6000;

/** Those with a lease, and those that lost it without closing. Only a silent one has a time, so a healthy list is stable. */
export function seenWriters(
  live: readonly LiveWriter[],
  listed: readonly ListedWriter[],
  now: number,
): WriterSummary[] {
  const lastSeen = new Map(listed.map((writer) => [writer.id, writer.lastSeen]));
  const leased = live.map(({ id, label, phase, behind }): WriterSummary => {
    const at = lastSeen.get(id) ?? now;
    return { label, phase, behind, lastSeenAt: now - at > SILENT_MS ? timeText(at) : undefined };
  });
  const lapsed = listed
    .filter(({ id }) => !live.some((writer) => writer.id === id))
    .map(
      ({ label, phase, lastSeen: at }): WriterSummary => ({ label, phase, behind: false, lastSeenAt: timeText(at) }),
    );
  const urgency = ({ behind, lastSeenAt }: WriterSummary): number => (behind ? 2 : lastSeenAt ? 1 : 0);
  return [...leased, ...lapsed]
    .sort((a, b) => urgency(b) - urgency(a) || a.label.localeCompare(b.label))
    .slice(0, SHOWN_WRITERS)
    .map((writer) => ({ ...writer, label: writer.label.slice(0, LABEL_LENGTH) }));
}
