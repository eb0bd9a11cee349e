import { formatBytes } from '../model/bytes';
import { buildCallTree, type View } from '../model/call-tree';
import { oneLine } from '../model/frame';
import { type Category, colourOf, PALETTE } from '../model/palette';
import type { Metric, Profile } from '../model/profile';
import { EMPTY_STACK } from '../model/stack-tree';
import { drawFlameSvg } from './flame-svg';

const TITLES: Record<Metric, string> = { cpu: 'Time', alloc: 'Allocated', live: 'Live memory' };
const LEGEND = (['guest', 'inlined', 'host', 'gc'] as const).map((category) => ({
  label: PALETTE[category].label,
  colour: colourOf(category),
}));

export function writeSvg(profile: Profile, view: View): Iterable<string> {
  const metric = view.metric ?? 'cpu';
  const { stacks, names, self, collecting, categories } = buildCallTree(profile, view, oneLine);
  const [totals, inCollections] = [self, collecting].map((values) => stacks.sumBelow(values));
  const whole = totals[EMPTY_STACK];

  const amount = (value: number): string => {
    if (metric !== 'cpu') return formatBytes(value);
    return profile.interval > 0 ? `${+(value * profile.interval).toFixed(1)} ms` : `${+value.toFixed(3)} samples`;
  };
  const categoryOf = (stack: number): Category => {
    const category = stack === EMPTY_STACK ? 'other' : categories[stacks.leafOf(stack)];
    return category === 'host' && inCollections[stack] === totals[stack] ? 'gc' : category;
  };
  const command = profile.recordings[0]?.attributes.command;
  return drawFlameSvg({
    title: `${TITLES[metric]}: ${amount(whole)}${command ? `, ${command.slice(0, 100)}` : ''}`,
    stacks,
    names,
    totals,
    colour: (stack, name) => colourOf(categoryOf(stack), name),
    describe: (stack) => `${amount(totals[stack])}, ${((100 * totals[stack]) / (whole || 1)).toFixed(2)}%`,
    legend: LEGEND,
  });
}
