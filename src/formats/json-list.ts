const BATCH_CHARACTERS = 64 * 1024;

/** A JSON array in pieces, since the whole may be longer than a string can be. */
export function* jsonList<Item>(items: Iterable<Item>, asJson: (item: Item) => unknown): Iterable<string> {
  let batch = '[';
  let separator = '';
  for (const item of items) {
    batch += separator + JSON.stringify(asJson(item));
    separator = ',';
    if (batch.length < BATCH_CHARACTERS) continue;
    yield batch;
    batch = '';
  }
  yield `${batch}]`;
}
