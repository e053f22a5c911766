const CAPACITY = 50_000;

/** A map that evicts the entry that was set longest ago. */
export class BoundedCache<T> extends Map<string, T> {
  override set(key: string, value: T): this {
    this.delete(key);
    if (this.size >= CAPACITY) this.delete(this.keys().next().value ?? '');
    return super.set(key, value);
  }
}
