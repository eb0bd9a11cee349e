export type Flag = [name: string, value?: string];

/** Flags whose value, if it is the next word, could be mistaken for the script. */
const TAKES_VALUE =
  /^(-[rCep]|-pe|--(require|import|(experimental-)?loader|conditions|eval|print|title|input-type|(inspect|debug)-port|inspect-publish-uid|env-file.*|allow-fs-.*|.*-(dir|file|path|name|signal|size|order|config|policy|interval|warnings?|rejections|categories|pattern)))$/;

/** Node's own flags, which end at the script. */
export function flagsOf(words: string[]): Flag[] {
  const flags: Flag[] = [];
  for (let index = 0; /^-(?!-?$)/.test(words[index] ?? ''); index++) {
    const [spelling, ...rest] = words[index].split('=');
    const name = spelling.replaceAll('_', '-');
    if (rest.length > 0) flags.push([name, rest.join('=')]);
    else if (TAKES_VALUE.test(name) && !words[index + 1]?.startsWith('-')) flags.push([name, words[++index]]);
    else flags.push([name]);
  }
  return flags;
}

export function wordsOfNodeOptions(text: string): string[] {
  return (text.match(/(?:"(?:\\.|[^"\\])*"|[^ "])+/g) ?? []).map((word) => word.replaceAll('"', ''));
}
