/** For work of ours whose failure must not reach the program. */
export function quietly(work: () => void): void {
  try {
    work();
  } catch {
    // The program matters more than its profile.
  }
}
