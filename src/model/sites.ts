import { describeFrame, type Frame, isGuest } from './frame';
import { Interner } from './interner';
import { isLua, type Recording } from './recording';
import { EMPTY_STACK, type StackTree } from './stack-tree';

/** The site of whatever the VM does by itself, such as collecting garbage. */
export const INTERNAL = 0;
const NO_FRAME = -1;

/** The lines of source that memory is charged to. Sites that read the same are one. */
export class Sites {
  private readonly labels = new Interner<string>((label) => label);
  private readonly frameOfStack = new Map<number, number>();
  private readonly luaSites = new Map<number, number>();
  private readonly otherSites = new Map<number, number>();

  constructor(
    private readonly frames: readonly Frame[],
    private readonly stacks: StackTree,
  ) {
    this.labels.intern('INTERNAL');
  }

  label(site: number): string {
    return this.labels.values[site];
  }

  ofStack(stack: number, recording: Recording): number {
    const frame = this.frameOfStack.get(stack) ?? this.chargedFrame(stack);
    this.frameOfStack.set(stack, frame);
    return frame === NO_FRAME ? INTERNAL : this.ofFrame(frame, recording);
  }

  ofFrame(frame: number, recording: Recording): number {
    const lua = isLua(recording);
    const known = lua ? this.luaSites : this.otherSites;
    let site = known.get(frame);
    if (site === undefined) {
      const described = this.frames[frame];
      const internal = described.kind === 'marker' && described.name === '[internal]';
      site = internal ? INTERNAL : this.labels.intern(labelOf(described, lua));
      known.set(frame, site);
    }
    return site;
  }

  /** Every Buffer is made by the same few lines of Node, so the caller says more. */
  private chargedFrame(stack: number): number {
    let innermostGuest = NO_FRAME;
    for (let node = stack; node !== EMPTY_STACK; node = this.stacks.parentOf(node)) {
      const id = this.stacks.leafOf(node);
      if (!isGuest(this.frames[id])) continue;
      if (!this.frames[id].file.startsWith('node:')) return id;
      if (innermostGuest === NO_FRAME) innermostGuest = id;
    }
    return innermostGuest;
  }
}

function labelOf(frame: Frame, lua: boolean): string {
  const line = frame.runningLine || frame.line;
  if (!lua || !isGuest(frame) || !frame.file) return describeFrame(frame, line);
  return `${/^[@=]/.test(frame.file) ? '' : '@'}${frame.file}:${line}`;
}
