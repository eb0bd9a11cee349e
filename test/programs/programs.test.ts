import { expect, test } from 'vitest';
import { DEBIAN_PROGRAMS } from './debian-programs';
import { NPM_PROGRAMS } from './npm-programs';
import { titleOf } from './program';
import { EVERYTHING, expectGoodRecording, unexpectedLines } from './recording';
import { useTrials } from './trial';

const prepare = useTrials();

for (const program of [...NPM_PROGRAMS, ...DEBIAN_PROGRAMS]) {
  for (const setting of program.settings) {
    test(titleOf(program, setting), async (context) => {
      const trial = await prepare(context, program, setting);
      const { observe, profctl, recording } = trial;

      const { behaviour: plain } = await observe();
      expect(plain.signal ?? plain.status, plain.stdout + plain.stderr).toBe(program.status ?? 0);
      expect(plain.stdout + JSON.stringify(plain.answers ?? '')).toMatch(program.says);

      const asleep = await observe([...profctl, 'run', '--']);
      expect.soft(asleep.behaviour, 'with a sleeping agent').toEqual(plain);
      expect.soft(asleep.ownLines, 'lines from a sleeping agent').toEqual([]);

      const recorded = await observe([...profctl, 'start', ...EVERYTHING, '--path', recording, '--']);
      expect.soft(recorded.behaviour, 'while recording').toEqual(plain);
      expect.soft(unexpectedLines(recorded.ownLines, trial), 'lines from start').toEqual([]);
      await expectGoodRecording(trial);
    });
  }
}
