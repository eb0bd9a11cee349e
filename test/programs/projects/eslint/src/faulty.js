export function isFree(price) {
  const unused = price * 2;
  return price == 0 || discount;
}
