/** A list repeats its name, and what is undefined, false or an empty text is left out. */
export function toParameters(fields: object): URLSearchParams {
  const parameters = new URLSearchParams();
  for (const [name, value] of Object.entries(fields)) {
    if (value === undefined || value === false || value === '') continue;
    for (const item of [value].flat()) parameters.append(name, String(item));
  }
  return parameters;
}
