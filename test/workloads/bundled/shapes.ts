// Every way to name a function, for a minifier to disguise.
export function declared<Item>(rounds: number, _item?: Item): number {
  let sum = 0;
  for (let at = 0; at < rounds; at++) sum += Math.sqrt(at);
  return sum;
}

export const arrow = (rounds: number): number => {
  return declared(rounds) + 1;
};

export const typedArrow: (rounds: number) => number = (rounds) => arrow(rounds) + 1;

// biome-ignore lint/complexity/useArrowFunction: this shape is under test
export const expression = function (rounds: number): number {
  return typedArrow(rounds) + 1;
};

export class Ledger {
  sum: number;

  constructor(private readonly rounds: number) {
    this.sum = this.#secret() + 1;
  }

  #secret(): number {
    return this.balance + 1;
  }

  get balance(): number {
    return Ledger.settle(this.rounds) + 1;
  }

  static settle(rounds: number): number {
    return [rounds].map((each) => expression(each) + 1)[0];
  }
}

export const handlers = {
  method(rounds: number): number {
    return new Ledger(rounds).sum;
  },
  property: (rounds: number): number => handlers.method(rounds) + 1,
};
