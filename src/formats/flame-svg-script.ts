/** In pixels. */
export const GEOMETRY = { width: 1200, margin: 10, row: 17, character: 7.25 };

/** Runs in the SVG file. It holds none of the profile's text, and reads names from the tooltips. */
export const FLAME_SCRIPT = `
const { width, margin, character } = ${JSON.stringify(GEOMETRY)};
const SLACK = 1e-8;
const boxes = [...document.querySelectorAll('.f')].map((group) => {
  const [from, share, depth, nameLength] = group.dataset.box.split(' ').map(Number);
  const [title, rect, text] = group.children;
  const box = { group, rect, text, from, to: from + share, depth, name: title.textContent.slice(0, nameLength) };
  group.addEventListener('click', () => zoom(box));
  return box;
});

function zoom(focus) {
  const scale = (width - 2 * margin) / (focus.to - focus.from);
  for (const { group, rect, text, from, to, name } of boxes) {
    const overlap = Math.min(to, focus.to) - Math.max(from, focus.from);
    group.style.display = overlap > SLACK ? '' : 'none';
    if (overlap <= SLACK) continue;
    const x = margin + Math.max(from - focus.from, 0) * scale;
    const fits = Math.floor((overlap * scale - 6) / character);
    rect.setAttribute('x', x);
    rect.setAttribute('width', overlap * scale);
    text.setAttribute('x', x + 3);
    text.textContent = name.length <= fits ? name : fits < 3 ? '' : name.slice(0, fits - 1) + '…';
  }
}

document.getElementById('search').addEventListener('click', () => {
  const wanted = (prompt('Search for') ?? '').toLowerCase();
  let [matched, covered] = [0, 0];
  for (const { group, from, to, depth, name } of boxes) {
    const hit = wanted !== '' && depth > 0 && name.toLowerCase().includes(wanted);
    group.classList.toggle('hit', hit);
    if (hit && from > covered - SLACK) [matched, covered] = [matched + to - from, to];
  }
  document.getElementById('matched').textContent = wanted && (100 * matched).toFixed(1) + '% matched';
});
`;
