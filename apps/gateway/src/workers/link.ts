/** Calls between two threads. They arrive in the order in which they were made, and so do their results. */

type Methods<T> = Record<keyof T, (...args: never[]) => unknown>;

type Message =
  | { readonly id: number; readonly method: string; readonly args: unknown[] }
  | { readonly id: number; readonly result: unknown }
  | { readonly id: number; readonly error: Error };

interface Port {
  postMessage(messages: Message[]): void;
  on(event: 'message', listener: (messages: Message[]) => void): unknown;
}

interface Waiter {
  resolve(result: unknown): void;
  reject(error: Error): void;
}

/** Arguments and results must be plain data, and must not change until the next turn of the event loop. */
export class Link<Far extends Methods<Far>> {
  private outbox: Message[] = [];
  private readonly waiters = new Map<number, Waiter>();
  private calls = 0;

  constructor(
    private readonly port: Port,
    private readonly near: object,
  ) {
    port.on('message', (messages) => messages.forEach((message) => this.receive(message)));
  }

  /** Rejects with a copy of what the method threw. Never settles if the other thread has ended. */
  call<M extends keyof Far & string>(
    method: M,
    ...args: Parameters<Far[M]>
  ): Promise<Awaited<ReturnType<Far[M]>>> {
    const id = this.calls++;
    this.send({ id, method, args });
    return new Promise((resolve, reject) => this.waiters.set(id, { resolve, reject }));
  }

  private receive(message: Message): void {
    const { id } = message;
    if ('method' in message) {
      const method = Reflect.get(this.near, message.method) as (...args: unknown[]) => unknown;
      new Promise((resolve) => resolve(method.apply(this.near, message.args))).then(
        (result) => this.send({ id, result }),
        (error: unknown) => this.send({ id, error: error as Error }),
      );
      return;
    }
    if ('error' in message) this.waiters.get(id)?.reject(message.error);
    else this.waiters.get(id)?.resolve(message.result);
    this.waiters.delete(id);
  }

  /** Waking a thread costs more than a message does, so those of one turn go together. */
  private send(message: Message): void {
    if (this.outbox.push(message) > 1) return;
    setImmediate(() => {
      this.port.postMessage(this.outbox);
      this.outbox = [];
    });
  }
}
