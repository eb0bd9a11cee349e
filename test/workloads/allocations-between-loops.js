// In optimised code, the slow paths of these allocations lie next to those of a loop that allocates nothing.
const keep = [];
function small(i) {
  return { a: i, b: i };
}
function big(i) {
  return [i, i, i, i, i, i, i, i, i, i, i, i, i, i, i, i, i, i, i, i];
}
function loopy(n) {
  let s = 0;
  for (let i = 0; i < n; i++) s += i;
  return s;
}
function outer(i) {
  keep[0] = small(i);
  keep[3] = loopy(i & 3);
  keep[1] = big(i);
  keep[4] = loopy(i & 1);
  keep[2] = { x: i, y: i, z: i, w: i, v: i, u: i };
}
for (let i = 0; i < 1e7; i++) outer(i);
