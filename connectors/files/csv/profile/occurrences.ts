/** How many there are of one kind, and where the first is. */
export class Occurrences {
  count = 0;
  first = '';

  add(path: string, line: number): void {
    if (this.count++ === 0) this.first = `line ${line} of ${path}`;
  }

  warning(what: string, consequence: string): string[] {
    return this.count === 0 ? [] : [`${what}: ${this.count}, the first on ${this.first}. ${consequence}`];
  }
}
