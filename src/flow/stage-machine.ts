import { type ActorRef, fromPromise, type Snapshot, setup } from 'xstate';
import type { StageReport } from '../generated/manifest.js';
import type { Task } from './task.js';

export interface StageEnded {
  type: 'STAGE_ENDED';
  task: Task;
  status: StageReport['status'];
}

export interface StageLife {
  task: Task;
  parent: ActorRef<Snapshot<unknown>, StageEnded>;
}

const step = <Value>(run: (task: Task) => Promise<Value>) =>
  fromPromise<Value, Task>(({ input }) => input.track(run(input)));
const input = ({ context }: { context: StageLife }) => context.task;
const onError = {
  target: 'failed',
  actions: ({ context, event }: { context: StageLife; event: { error: unknown } }) => context.task.fail(event.error),
};
const cancellable = { CANCEL: 'cancelling' };
const ended = (status: StageEnded['status']) => ({
  type: 'final' as const,
  entry: ({ context: { parent, task } }: { context: StageLife }) => parent.send({ type: 'STAGE_ENDED', task, status }),
});

/** The life of one stage in one run. */
export const stageMachine = setup({
  types: { context: {} as StageLife, input: {} as StageLife, events: {} as { type: 'CANCEL' } },
  actors: {
    check: step((task) => task.check()),
    waitForSlot: step((task) => task.waitForSlot()),
    compute: step((task) => task.compute()),
    publish: step((task) => task.publish()),
    cancel: fromPromise<void, Task>(({ input: task }) => task.cancel()),
  },
}).createMachine({
  id: 'stage',
  context: ({ input: context }) => context,
  initial: 'checking',
  states: {
    checking: {
      on: cancellable,
      invoke: {
        src: 'check',
        input,
        onDone: [{ guard: ({ event }) => event.output === 'hit', target: 'cached' }, { target: 'queued' }],
        onError,
      },
    },
    queued: { on: cancellable, invoke: { src: 'waitForSlot', input, onDone: 'computing', onError } },
    computing: {
      on: cancellable,
      invoke: {
        src: 'compute',
        input,
        onDone: [{ guard: ({ event }) => event.output === 'changed', target: 'checking' }, { target: 'publishing' }],
        onError,
      },
    },
    publishing: {
      on: cancellable,
      invoke: {
        src: 'publish',
        input,
        onDone: [{ guard: ({ context }) => context.task.error !== undefined, target: 'failed' }, { target: 'ran' }],
        onError,
      },
    },
    // Stopping an actor does not wait for its threads and processes; this state does.
    cancelling: { invoke: { src: 'cancel', input, onDone: 'cancelled', onError: 'cancelled' } },
    cached: ended('cached'),
    ran: ended('ran'),
    failed: ended('failed'),
    cancelled: ended('skipped'),
  },
});
