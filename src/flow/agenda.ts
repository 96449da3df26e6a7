import type { StageReport } from '../generated/manifest.js';
import type { Result } from './cache/result.js';
import type { Workspace } from './engine.js';
import { reportOf } from './manifest.js';
import { Task } from './task.js';

/** Which stages of a run are waiting, under way and over. */
export class Agenda {
  readonly active = new Map<string, Task>();
  readonly reports = new Map<string, StageReport>();
  private readonly tasks = new Map<string, Task>();
  private readonly results = new Map<string, Result>();
  private readonly dependants = new Map<string, Task[]>();
  private readonly unmet = new Map<Task, number>();
  private readonly ready = new Set<Task>();
  private readonly listeners = new Map<string, (() => void)[]>();

  constructor(
    private readonly workspace: Workspace,
    predecessors?: ReadonlyMap<string, Promise<unknown>>,
  ) {
    for (const node of workspace.pipeline.stages) {
      const task = new Task(node, (id) => this.results.get(id), workspace);
      task.predecessor = predecessors?.get(node.id);
      this.tasks.set(node.id, task);
      this.dependants.set(node.id, []);
      this.unmet.set(task, node.needs.length);
      for (const need of node.needs) this.dependants.get(need)?.push(task);
      if (node.needs.length === 0) this.ready.add(task);
    }
  }

  /** A few beyond the slots, so that cached stages overtake queued ones; bounded, as each actor costs its parent. */
  takeReady(): Task[] {
    const taken: Task[] = [];
    for (const task of this.ready) {
      if (this.active.size >= this.workspace.engine.slots.size + 6) break;
      this.ready.delete(task);
      this.active.set(task.node.id, task);
      taken.push(task);
    }
    return taken;
  }

  end(task: Task, status: StageReport['status']): void {
    const { id } = task.node;
    this.active.delete(id);
    if (status === 'skipped') task.reasons = ['cancelled'];
    this.record(task, status);
    for (const listener of this.listeners.get(id) ?? []) listener();
    if (status === 'failed') this.skipDependants(task);
    else if (status !== 'skipped') {
      this.results.set(id, task.result as Result);
      for (const dependant of this.dependants.get(id) ?? []) {
        const unmet = (this.unmet.get(dependant) ?? 0) - 1;
        this.unmet.set(dependant, unmet);
        if (unmet === 0) this.ready.add(dependant);
      }
    }
  }

  /** Resolves when an active stage ends. */
  endOf(id: string): Promise<void> {
    return new Promise((resolve) => this.listeners.set(id, [...(this.listeners.get(id) ?? []), resolve]));
  }

  /** The reports of all stages; one that an interruption kept from starting counts as skipped. */
  allReports(): StageReport[] {
    return [...this.tasks.values()].map(
      (task) =>
        this.reports.get(task.node.id) ?? { ...reportOf(task, 'skipped', this.workspace), reasons: ['cancelled'] },
    );
  }

  private skipDependants(failed: Task): void {
    const skipped = new Set(this.dependants.get(failed.node.id));
    for (const task of skipped) {
      if (this.reports.has(task.node.id)) continue;
      task.reasons = [`${failed.node.id} failed`];
      task.clearOutputs();
      this.record(task, 'skipped');
      for (const dependant of this.dependants.get(task.node.id) ?? []) skipped.add(dependant);
    }
  }

  private record(task: Task, status: StageReport['status']): void {
    const report = reportOf(task, status, this.workspace);
    this.reports.set(report.id, report);
    this.workspace.emit({ type: 'stage-end', id: report.id, report, log: task.result?.log ?? [] });
  }
}
