// profctl's own format, which src/stream decodes.
import { StreamDecoder } from '../stream/decoder';
import { startsLikeHeader } from '../stream/header';
import type { InputFormat } from './reader';

export const RECORDING: InputFormat = {
  title: 'profctl recordings',
  timed: true,
  recognise: startsLikeHeader,
  open: ({ sink, source }) => new StreamDecoder(sink, source),
};
