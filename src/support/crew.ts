import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker, workerData } from 'node:worker_threads';
import { packagePath } from './package-path.js';
import { adoptKernels, compiledKernels } from './wasm.js';

/** Does one part of a job. Its result must follow from `job` and `part` alone, and it must not write to `job`. */
export type Task<Tools, Job, Result> = (tools: Tools, job: Job, part: number) => Result;
type Tasks<Tools> = Record<string, Task<Tools, never, unknown>>;

interface Work<Tools, Job, Result> {
  task: Task<Tools, Job, Result>;
  job: Job;
  parts: number;
}

type AnyWork<Tools> = { task: Tasks<Tools>[string]; job: unknown; parts: number };

interface Order {
  id: number;
  /** Their parts are numbered through. */
  jobs: { task: string; job: unknown; parts: number }[];
  parts: number;
  /** Counts the parts that have been taken. */
  taken: Int32Array;
}

type Report = { id: number; part: number; result: unknown };

interface Briefing {
  setup: unknown;
  port: MessagePort;
  signals: Int32Array;
  kernels: ReturnType<typeof compiledKernels>;
}

// The counters in `signals`.
const ORDERS = 0;
const REPORTS = 1;
const HEARTBEAT_MS = 500;
/** A helper can die without a word, as when memory runs out. After this long, its part is done again here. */
const PATIENCE_MS = 30_000;

export interface CrewOptions<Tools> {
  threads: number;
  tools: Tools;
  tasks: Tasks<Tools>;
  /** The file in `dist` that calls `serve`, and what it makes its own tools from. */
  worker: string;
  setup: unknown;
  /** Called between parts, and while waiting. */
  heartbeat(): void;
}

/**
 * Shares the parts of each job between this thread and its helpers, and gives the results in order. It never waits for
 * a helper to start, and the number of threads changes nothing but the speed.
 */
export class Crew<Tools> {
  private helpers: { worker: Worker; port: MessagePort }[] = [];
  private readonly signals = sharedInts(2);
  private orders = 0;

  constructor(private readonly options: CrewOptions<Tools>) {}

  get threads(): number {
    return 1 + this.helpers.length;
  }

  /** Starts the helpers, if that has not been done. */
  hire(): void {
    const { threads, worker: file, setup } = this.options;
    while (this.threads < threads) {
      const { port1, port2 } = new MessageChannel();
      const briefing: Briefing = { setup, port: port2, signals: this.signals, kernels: compiledKernels() };
      const worker = new Worker(packagePath('dist', file), { workerData: briefing, transferList: [port2] });
      worker.on('error', () => {}).unref();
      this.helpers.push({ worker, port: port1 });
    }
  }

  dismiss(): void {
    for (const { worker, port } of this.helpers) {
      port.close();
      void worker.terminate();
    }
    this.helpers = [];
  }

  run<Job, Result>(task: Task<Tools, Job, Result>, job: Job, parts: number): Result[] {
    return this.runAll([{ task, job, parts }]) as Result[];
  }

  /** Like two calls of `run`, without a wait between them. */
  runBoth<JobA, A, JobB, B>(first: Work<Tools, JobA, A>, second: Work<Tools, JobB, B>): [A[], B[]] {
    const results = this.runAll([first, second]);
    return [results.slice(0, first.parts) as A[], results.slice(first.parts) as B[]];
  }

  private runAll(works: AnyWork<Tools>[]): unknown[] {
    const { tools, tasks, heartbeat } = this.options;
    const nameOf = (task: unknown) => Object.keys(tasks).find((key) => tasks[key] === task) as string;
    const jobs = works.map(({ task, job, parts }) => ({ task: nameOf(task), job, parts }));
    const parts = jobs.reduce((sum, job) => sum + job.parts, 0);
    const results = new Map<number, unknown>();
    const perform = (part: number) => {
      results.set(part, performPart(tasks, tools, jobs, part));
      heartbeat();
    };
    if (parts > 1 && this.helpers.length > 0) {
      const order: Order = { id: ++this.orders, jobs, parts, taken: sharedInts(1) };
      for (const { port } of this.helpers) port.postMessage(order);
      signal(this.signals, ORDERS);
      takeParts(order, perform);
      this.collect(order, results);
    }
    return Array.from({ length: parts }, (_, part) => {
      if (!results.has(part)) perform(part);
      return results.get(part);
    });
  }

  private collect({ id, parts }: Order, results: Map<number, unknown>): void {
    let failed = 0;
    for (let waited = 0; waited < PATIENCE_MS; ) {
      const reports = Atomics.load(this.signals, REPORTS);
      for (const { port } of this.helpers) {
        for (const report of messagesOn<Report>(port)) {
          if (report.id !== id) continue;
          if ('result' in report) results.set(report.part, report.result);
          else failed++;
        }
      }
      if (results.size + failed === parts) return;
      waited = Atomics.wait(this.signals, REPORTS, reports, HEARTBEAT_MS) === 'timed-out' ? waited + HEARTBEAT_MS : 0;
      this.options.heartbeat();
    }
  }
}

/** The whole life of a helper thread. A part that throws is left to the crew's own thread, which can report it. */
export function serve<Setup, Tools>(makeTools: (setup: Setup) => Tools, tasks: Tasks<Tools>): never {
  const { setup, port, signals, kernels } = workerData as Briefing;
  adoptKernels(kernels);
  const tools = makeTools(setup as Setup);
  for (;;) {
    const orders = Atomics.load(signals, ORDERS);
    for (const order of messagesOn<Order>(port)) {
      takeParts(order, (part) => {
        try {
          port.postMessage({ id: order.id, part, result: performPart(tasks, tools, order.jobs, part) });
        } catch (error) {
          port.postMessage({ id: order.id, part });
          throw error;
        } finally {
          signal(signals, REPORTS);
        }
      });
    }
    Atomics.wait(signals, ORDERS, orders);
  }
}

function performPart<Tools>(tasks: Tasks<Tools>, tools: Tools, [first, ...rest]: Order['jobs'], part: number): unknown {
  if (part >= first.parts) return performPart(tasks, tools, rest, part - first.parts);
  return tasks[first.task](tools, first.job as never, part);
}

function takeParts({ taken, parts }: Order, perform: (part: number) => void): void {
  for (let part = Atomics.add(taken, 0, 1); part < parts; part = Atomics.add(taken, 0, 1)) perform(part);
}

function* messagesOn<Message>(port: MessagePort): Generator<Message> {
  for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) yield next.message;
}

function signal(signals: Int32Array, counter: number): void {
  Atomics.add(signals, counter, 1);
  Atomics.notify(signals, counter);
}

/** An array that goes to other threads without being copied. */
export function sharedInts(length: number): Int32Array {
  return new Int32Array(new SharedArrayBuffer(4 * length));
}

export function sharedBytes(length: number): Uint8Array {
  return new Uint8Array(new SharedArrayBuffer(length));
}

export function sharedCopy(items: ArrayLike<number>): Int32Array {
  const copy = sharedInts(items.length);
  copy.set(items);
  return copy;
}
