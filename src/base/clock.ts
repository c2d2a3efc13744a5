export interface Clock {
  /** Never steps, stands still during suspend, and is comparable between processes of one boot. */
  monotonicSeconds(): number;
  /** May step either way: for dates, never for durations. */
  unixSeconds(): number;
}

/** One moment on both clocks. */
export interface Moment {
  monotonicSeconds: number;
  unixSeconds: number;
}

export const systemClock: Clock = {
  monotonicSeconds() {
    const [seconds, nanoseconds] = process.hrtime();
    return seconds + nanoseconds / 1e9;
  },
  unixSeconds: () => Date.now() / 1000,
};
