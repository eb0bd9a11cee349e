export { readProfile } from './formats/read-profile';
export type { Frame, FrameKind } from './model/frame';
export type { Entry, Labels, Metric, Profile } from './model/profile';
export type { Recording } from './model/recording';
