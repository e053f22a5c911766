const MAX_NAMES = 20;

/** Names for a warning, which must stay short however many there are. */
export function shortList(names: readonly string[]): string {
  const rest = names.length - MAX_NAMES;
  return names.slice(0, MAX_NAMES).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}
