export function total(prices) {
  var sum = 0;
  for (let price of prices) sum += price;
  return sum;
}
