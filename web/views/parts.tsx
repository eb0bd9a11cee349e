import type { ComponentChildren, JSX } from 'preact';
import { colourOf } from '../../src/model/palette';
import type { FlameKind } from '../../src/model/wire';
import { baseName, share, splitName } from '../format';

interface CardProps {
  title: string;
  hint?: string;
  tools?: ComponentChildren;
  children: ComponentChildren;
}

export function Card({ title, hint, tools, children }: CardProps): JSX.Element {
  return (
    <section class="card" aria-label={title}>
      <header>
        <h2>{title}</h2>
        {hint && <span class="muted">{hint}</span>}
        {tools}
      </header>
      {children}
    </section>
  );
}

export function Swatch({ colour }: { colour: string }): JSX.Element {
  return <span class="swatch" style={{ background: colour }} />;
}

export function FunctionName({ text, kind }: { text: string; kind?: FlameKind }): JSX.Element {
  const { name, place } = splitName(text);
  return (
    <span class="function" title={text}>
      {kind && <Swatch colour={colourOf(kind)} />}
      <span class="clip">{name}</span> <span class="clip muted">{baseName(place)}</span>
    </span>
  );
}

export function ShareCell({ part, whole }: { part: number; whole: number }): JSX.Element {
  return (
    <td class="number share" style={{ '--share': `${(100 * part) / (whole || 1)}%` }}>
      {share(part, whole)}
    </td>
  );
}

interface SegmentsProps<Value> {
  label: string;
  choices: [Value, string][];
  value: Value;
  onChoose(value: Value): void;
}

export function Segments<Value>({ label, choices, value, onChoose }: SegmentsProps<Value>): JSX.Element {
  return (
    <fieldset class="segments" aria-label={label}>
      {choices.map(([choice, text]) => (
        <button type="button" key={text} aria-pressed={choice === value} onClick={() => onChoose(choice)}>
          {text}
        </button>
      ))}
    </fieldset>
  );
}
