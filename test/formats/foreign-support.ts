import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Profile, StringTable } from 'pprof-format';
import { tempDir } from '../support/cli';

export function save(content: string | Uint8Array, name = 'my profile'): string {
  const path = join(tempDir(), name);
  writeFileSync(path, content);
  return path;
}

const callFrame = (functionName: string, url = '', lineNumber = -1) => ({ functionName, url, lineNumber });
const [ROOT, MAIN, WORK] = [
  callFrame('(root)'),
  callFrame('main', 'file:///my%20app.js', 0),
  callFrame('работа', 'b.js', 4),
];
export const [MAIN_NAME, WORK_NAME] = ['main (/my app.js:1)', 'работа (b.js:5)'];

/** In time, the samples are main, work, work, main. */
export const CPUPROFILE = {
  nodes: [
    { id: 1, callFrame: ROOT, children: [2] },
    { id: 2, callFrame: MAIN, hitCount: 2, children: [3] },
    { id: 3, callFrame: WORK, hitCount: 2, positionTicks: [{ line: 7, ticks: 2 }] },
  ],
  startTime: 1000,
  endTime: 9000,
  samples: [2, 3, 2, 3],
  timeDeltas: [0, 2000, 4000, -2000],
};

export const OLD_CPUPROFILE = {
  head: {
    ...ROOT,
    id: 1,
    lineNumber: 0,
    hitCount: 0,
    children: [{ ...MAIN, id: 2, lineNumber: 1, children: [{ ...WORK, id: 3, lineNumber: 5 }] }],
  },
  samples: [2, 3, 3, 2],
  timestamps: [1000, 3000, 5000, 7000],
};

export const HEAPPROFILE = {
  head: {
    callFrame: ROOT,
    selfSize: 0,
    children: [{ callFrame: MAIN, selfSize: 100, children: [{ callFrame: WORK, selfSize: 4096 }] }],
  },
};

/** One sample of `outer` with `inner` inlined. `values` is by `type/unit`. */
export function pprof(values: Record<string, number>, standard = '', dropFrames = ''): Uint8Array {
  const stringTable = new StringTable();
  const text = (value: string) => stringTable.dedup(value);
  return new Profile({
    sampleType: Object.keys(values).map((key) => ({ type: text(key.split('/')[0]), unit: text(key.split('/')[1]) })),
    defaultSampleType: text(standard),
    dropFrames: text(dropFrames),
    sample: [{ locationId: [1], value: Object.values(values) }],
    location: [{ id: 1, line: [{ functionId: 2 }, { functionId: 1 }] }],
    function: ['outer', 'inner'].map((name, at) => ({ id: at + 1, name: text(name) })),
    stringTable,
  }).encode();
}
