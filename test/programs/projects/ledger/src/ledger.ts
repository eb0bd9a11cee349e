export interface Transfer {
  from: string;
  to: string;
  cents: number;
}

export function* transfers(count: number): Generator<Transfer> {
  for (let index = 0; index < count; index++) {
    yield { from: `account ${index % 7}`, to: `account ${index % 5}`, cents: (index * 31) % 1000 };
  }
}

export function settle(all: Iterable<Transfer>): Map<string, number> {
  const balances = new Map<string, number>();
  for (const { from, to, cents } of all) {
    if (cents < 0) throw new RangeError(`a transfer of ${cents} cents`);
    balances.set(from, (balances.get(from) ?? 0) - cents);
    balances.set(to, (balances.get(to) ?? 0) + cents);
  }
  return balances;
}
