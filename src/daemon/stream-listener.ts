/** Follows the streams of all agents, beside the live view. */
export interface StreamListener {
  /** Called each time that the daemon subscribes to an agent. */
  follow(pid: number): StreamFollower;
}

/**
 * Gets one subscription, from its header on, and must not throw. An endless `StreamDecoder` turns the bytes into
 * recordings, one after another or side by side, each with its own service and labels.
 */
export interface StreamFollower {
  /** The bytes are valid only during the call. */
  data(bytes: Uint8Array): void;
  /** The process has ended, or the connection has. */
  close(): void;
}
