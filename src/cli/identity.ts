import { ProfctlError } from '../model/errors';
import { INVALID_OPTION } from '../model/options';
import { parseLabel, parseLabels } from '../model/service';

export interface IdentityFlags {
  service?: string;
  label?: string[];
}

/** The flags' labels, over those of PROFCTL_LABELS. */
export function labelsFrom({ label = [] }: IdentityFlags): Record<string, string> {
  const given = label.map((pair) => {
    const parsed = parseLabel(pair);
    if (parsed) return parsed;
    const remedy = 'give name=value, such as region=eu; a name has letters, digits and _, and begins with a letter';
    throw new ProfctlError(INVALID_OPTION, `invalid label ${JSON.stringify(pair)}; ${remedy}`);
  });
  return { ...parseLabels(process.env.PROFCTL_LABELS ?? ''), ...Object.fromEntries(given) };
}

/** The variables that give a command its service and labels. */
export function identityVariables(flags: IdentityFlags): NodeJS.ProcessEnv {
  if (flags.service?.trim() === '') {
    throw new ProfctlError(INVALID_OPTION, 'the service name is empty; give one such as --service checkout');
  }
  const pairs = Object.entries(labelsFrom(flags)).map(([name, value]) => `${name}=${value}`);
  return {
    ...(flags.service && { PROFCTL_SERVICE: flags.service }),
    ...(flags.label && { PROFCTL_LABELS: pairs.join(',') }),
  };
}
