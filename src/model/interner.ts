/** Gives each distinct value a dense id, from 0. Values with the same key are the same. */
export class Interner<Value> {
  readonly values: Value[] = [];
  private readonly ids = new Map<string, number>();

  constructor(private readonly keyOf: (value: Value) => string) {}

  find(value: Value): number | undefined {
    return this.ids.get(this.keyOf(value));
  }

  intern(value: Value): number {
    const key = this.keyOf(value);
    let id = this.ids.get(key);
    if (id === undefined) {
      id = this.values.push(value) - 1;
      this.ids.set(key, id);
    }
    return id;
  }
}
