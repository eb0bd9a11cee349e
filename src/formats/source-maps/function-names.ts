// Source maps name tokens, not functions, and each minifier marks other tokens. So the text around a function is read.
import type { SourceText } from './source-file';

const REACH = 240;
const WORD = String.raw`[#$\p{ID_Continue}]+`;
const KEY = String.raw`${WORD}|"[^"\n]*"|'[^'\n]*'`;
const START = String.raw`(?<![#$\p{ID_Continue}])`;
const GENERICS = String.raw`(?:<[^()]*>\s*)?`;
const TYPE = String.raw`(?:[^=;,(){}<>\n]|=>|\((?:[^()]|\([^()]*\))*\)|<(?:[^<>]|<[^<>]*>)*>|\{[^{}]*\})+`;
const LEAD = String.raw`(?:async\s*)?(?:function\s*\*?\s*)?`;
const MODIFIERS = String.raw`(?:(?:export|default|abstract|public|private|protected|static|override|async|get|set)\s+)*`;
const pattern = (source: string): RegExp => new RegExp(source, 'u');

const KEYWORD = /^(async|await|class|default|else|extends|for|function|if|new|return|switch|void|while|yield)$/;
/** Up to the body, or to a default value, a key or a comment, in which anything may stand. */
const PARAMETER_LIST = String.raw`\([^()]*(?:\)\s*(?:[{/]|=>|$)|[=/["']|$)`;
const PARAMETERS = pattern(String.raw`^(?:${PARAMETER_LIST}|async\b|class\b|${WORD}\s*=>)`);
const BEFORE_CLASS_BODY = pattern(String.raw`${START}class\b[^;]*$`);
const BEFORE_MEMBER = pattern(String.raw`(?:[{;}\n]|\*/)\s*$`);
const FIELD = pattern(String.raw`^(?:static\b|\[|(?:${KEY})[ \t]*[=;}/\r\n])`);
const HEAD = pattern(String.raw`${START}(?:(${KEY})\s*(?:[=:]\s*)?)??${LEAD}$`);
const TOKEN = pattern(`^(?:${KEY})`);
const DECLARATION = pattern(String.raw`^${MODIFIERS}(?:function\s*\*\s*|function\s+|class\s+)(${WORD})`);
const METHOD = pattern(String.raw`^${MODIFIERS}\*?\s*(${KEY})\s*${GENERICS}\(`);
const CLASS = pattern(String.raw`^[^]*\bclass\s+(${WORD})[^{};]*\{`);
const BEFORE_PARAMETERS = pattern(String.raw`${START}(${KEY})\s*${GENERICS}$`);
const BEFORE_VALUE = [
  String.raw`${START}(${WORD})\??\s*:${TYPE}=`,
  String.raw`${START}(${WORD}(?:\.${WORD})*)\s*=`,
  String.raw`[{,]\s*(${KEY})\s*:`,
].map((target) => pattern(String.raw`${target}\s*${LEAD}${GENERICS}\(?\s*$`));

/** Whether V8 could place a function here: at its parameters, or at the start of an arrow function or a class. */
export function startsFunction(code: SourceText, offset: number): boolean {
  return PARAMETERS.test(code.from(offset, REACH));
}

/** Whether V8 could place a class's initialiser here: at the body's brace (Node 22), or at a field or static block. */
export function startsInitialiser(code: SourceText, offset: number): boolean {
  const [before, after] = [code.before(offset, REACH), code.from(offset, REACH)];
  if (after.startsWith('{')) return BEFORE_CLASS_BODY.test(before);
  return BEFORE_MEMBER.test(before) && FIELD.test(after) && !PARAMETERS.test(after);
}

/** What precedes a function's parameters in generated code, as in `function f`, `f=async function` or `f:`. */
export function headOf(code: SourceText, offset: number): { length: number; named: boolean } {
  const [head = '', name] = HEAD.exec(code.before(offset, REACH)) ?? [];
  const named = name !== undefined && !KEYWORD.test(name);
  return { length: head.length, named };
}

export function tokenAt(source: SourceText, offset: number): string | undefined {
  return nameIn(TOKEN.exec(source.from(offset, REACH))?.[0]);
}

/** The name of the function whose keyword, name, parameter list or first parameter is at `offset`. */
export function nameAround(source: SourceText, offset: number): string | undefined {
  const [before, after] = [source.before(offset, REACH), source.from(offset, REACH)];
  const patterns = after.startsWith('(') ? [BEFORE_PARAMETERS, ...BEFORE_VALUE] : BEFORE_VALUE;
  const candidates = [DECLARATION.exec(after), METHOD.exec(after), ...patterns.map((each) => each.exec(before))];
  return candidates.map((match) => nameIn(match?.[1])).find(Boolean);
}

/** The last class that opens before `offset`. */
export function classBefore(source: SourceText, offset: number): string | undefined {
  return nameIn(CLASS.exec(source.before(offset, offset))?.[1]);
}

/** As V8 would write it. */
function nameIn(text: string | undefined): string | undefined {
  if (text === undefined || KEYWORD.test(text)) return undefined;
  return text.replace(/^["']|["']$|^this\.|\.prototype(?=\.)/g, '');
}
