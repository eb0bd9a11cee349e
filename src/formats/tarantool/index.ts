// The files of Tarantool's misc.sysprof and misc.memprof. They hold no times.
import type { InputFormat } from '../reader';
import { Decoder, isTarantool } from './decoder';
import { memprofToProfile, sysprofToProfile } from './to-profile';

export const TARANTOOL: InputFormat = {
  title: "Tarantool's sysprof and memprof",
  timed: false,
  recognise: isTarantool,
  open(input) {
    const decoder = new Decoder(input.source, (profiler, version, symbols) =>
      profiler === 'memprof' ? memprofToProfile(input, symbols) : sysprofToProfile(input, version, symbols),
    );
    return {
      push: (bytes) => decoder.push(bytes),
      end() {
        const fault = decoder.end();
        if (fault) input.sink.warning(`${fault}, and was read that far`);
      },
    };
  },
};
