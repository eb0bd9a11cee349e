const UNITS = ['B', 'KiB', 'MiB', 'GiB'];

/** As Tarantool writes sizes: `951B`, `4KiB`, `1.13KiB`. */
export function formatBytes(bytes: number): string {
  let amount = Math.round(bytes);
  let unit = 0;
  for (; amount >= 1024 && unit < UNITS.length - 1; unit++) amount /= 1024;
  return (Number.isInteger(amount) ? amount : amount.toFixed(2)) + UNITS[unit];
}
