export type Warn = (message: string) => void;

function emitWarning(message: string): void {
  process.emitWarning(message, 'CassferryWarning');
}

/** Passes each message on once. */
export function warnOnce(onWarning: Warn = emitWarning): Warn {
  const said = new Set<string>();
  return (message) => {
    if (said.has(message)) return;
    said.add(message);
    // Outside the call, so that a handler that throws cannot leave a write half done.
    queueMicrotask(() => onWarning(message));
  };
}
