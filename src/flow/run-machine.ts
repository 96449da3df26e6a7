import { enqueueActions, setup } from 'xstate';
import type { Agenda } from './agenda.js';
import { type StageEnded, stageMachine } from './stage-machine.js';

/** `STOP` starts nothing further, and cancels the stages under way except those in `keep`. */
type RunMachineEvent = StageEnded | { type: 'STOP'; keep?: ReadonlySet<string> };

/** The life of one run: it spawns a stage's machine as soon as all that the stage needs has succeeded. */
export const runMachine = setup({
  types: { context: {} as { agenda: Agenda }, input: {} as Agenda, events: {} as RunMachineEvent },
  actors: { stage: stageMachine },
  guards: { idle: ({ context }) => context.agenda.active.size === 0 },
  actions: {
    startReady: enqueueActions(({ context, enqueue, self }) => {
      for (const task of context.agenda.takeReady()) {
        enqueue.spawnChild('stage', { id: `stage:${task.node.id}`, input: { task, parent: self } });
      }
    }),
    noteEnd: enqueueActions(({ context, event, enqueue }) => {
      if (event.type !== 'STAGE_ENDED') return;
      enqueue.stopChild(`stage:${event.task.node.id}`);
      context.agenda.end(event.task, event.status);
    }),
    cancelActive: enqueueActions(({ context, event, enqueue }) => {
      if (event.type !== 'STOP') return;
      for (const id of context.agenda.active.keys()) {
        if (!event.keep?.has(id)) enqueue.sendTo(`stage:${id}`, { type: 'CANCEL' });
      }
    }),
  },
}).createMachine({
  id: 'run',
  context: ({ input }) => ({ agenda: input }),
  initial: 'running',
  states: {
    running: {
      entry: 'startReady',
      always: { guard: 'idle', target: 'finished' },
      on: {
        STAGE_ENDED: { actions: ['noteEnd', 'startReady'] },
        STOP: { target: 'stopping', actions: 'cancelActive' },
      },
    },
    stopping: {
      always: { guard: 'idle', target: 'interrupted' },
      on: { STAGE_ENDED: { actions: 'noteEnd' }, STOP: { actions: 'cancelActive' } },
    },
    finished: { type: 'final' },
    interrupted: { type: 'final' },
  },
});
