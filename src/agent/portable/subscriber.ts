import { writeSync } from 'node:fs';
import type { Socket } from 'node:net';
import { Outlet } from './outlet';

/** A client that follows the stream. */
export class Subscriber extends Outlet {
  constructor(private readonly socket: Socket) {
    super();
    // One that has only finished sending still listens.
    socket.on('end', () => this.hasLeft()).resume();
  }

  hasLeft(): boolean {
    try {
      writeSync(this.descriptor(), '');
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') this.fail(error);
    }
    return this.failure !== undefined;
  }

  protected writeSome(): void {
    this.writeUntilFull(this.descriptor());
  }

  protected override fail(cause: unknown): void {
    super.fail(cause);
    this.socket.destroy();
  }

  /** Asked for at each write, since a closed socket's number may be the program's by now. */
  private descriptor(): number {
    const descriptor = (this.socket as unknown as { _handle?: { fd?: number } })._handle?.fd ?? -1;
    if (this.socket.destroyed || descriptor < 0) throw new Error('the subscriber has left');
    return descriptor;
  }
}
