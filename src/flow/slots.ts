/** Shares out a number of slots, first come first served. */
export class Slots {
  private taken = 0;
  private readonly waiting = new Set<{ count: number; admit(): void }>();

  constructor(readonly size: number) {}

  get inUse(): number {
    return this.taken;
  }

  /** Resolves to the function that gives the slots back. */
  acquire(wanted: number, signal: AbortSignal): Promise<() => void> {
    const count = Math.min(wanted, this.size);
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const leave = () => {
        this.waiting.delete(request);
        reject(signal.reason);
        this.admitWaiting();
      };
      const admit = () => {
        signal.removeEventListener('abort', leave);
        this.taken += count;
        resolve(() => {
          this.taken -= count;
          this.admitWaiting();
        });
      };
      const request = { count, admit };
      signal.addEventListener('abort', leave);
      this.waiting.add(request);
      this.admitWaiting();
    });
  }

  private admitWaiting(): void {
    for (const request of this.waiting) {
      if (this.taken + request.count > this.size) return;
      this.waiting.delete(request);
      request.admit();
    }
  }
}
