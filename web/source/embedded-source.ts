import { answer } from '../../src/model/answer';
import { restore, type TimelineData } from '../../src/model/timeline-data';
import type { Source } from './source';

export function embeddedSource(data: TimelineData): Source {
  const timeline = restore(data);
  return {
    async ask(name, query) {
      // Each query takes a task of its own, so that the page paints between them.
      await new Promise((done) => setTimeout(done));
      return answer(timeline, name, query);
    },
  };
}
