// V8's .heapprofile: the sampled blocks that were alive when it was taken, in a tree of stacks.
import { addMemory, beginRecording, noSamples, UNKNOWN_LABELS } from './foreign';
import type { Input, InputFormat } from './reader';
import { type V8Node, walkNodes } from './v8-nodes';
import { isJsonWith, listIn, numberIn, readJson } from './whole-file';

interface HeapNode extends V8Node {
  selfSize: number;
  children?: HeapNode[];
}

const KIND = '.heapprofile';

export const HEAPPROFILE: InputFormat = {
  title: KIND,
  timed: false,
  recognise: (head) => isJsonWith(head, /"(selfSize|nodeId)"\s*:/),
  open: (input) => readJson(input, KIND, readHeapProfile),
};

function readHeapProfile({ head }: { head?: HeapNode }, input: Input): void {
  const { profile, source } = input;
  if (!head) throw new TypeError('it has no head');
  const recording = beginRecording(input);
  const labels = profile.labels.intern(UNKNOWN_LABELS);
  let total = 0;
  const childrenOf = ({ children }: HeapNode): HeapNode[] => listIn(children ?? [], 'children');
  walkNodes(profile, [head], childrenOf, ({ selfSize }, stack) => {
    const held = { bytes: numberIn(selfSize, 'a size', 0), blocks: 0 };
    if (held.bytes > 0) addMemory(profile, recording, { stack, labels }, held, held);
    total += held.bytes;
  });
  if (total === 0) throw noSamples(source, KIND);
}
