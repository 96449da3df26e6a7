import { Random } from '../support/random.js';

/** For each scan cell, the other cells whose capture reads it. */
export type Readers = readonly (readonly number[])[];

export interface SegmentPlan {
  /** Each cell's segment. Segment 0 captures first. */
  segmentOf: Int32Array;
  /** The cells that capture before one of their readers, and so must keep their old value by other means. */
  extended: number[];
}

/** Edge visits that the search may make, and the most moves per cell that it is worth making. */
const WORK = 3e7;
const MOVES_PER_CELL = 600;

/**
 * Assigns cells to segments of the given sizes, so that few capture before a cell that reads them. Strong components
 * in reverse topological order give the start; annealing then chooses where to break them.
 */
export function planSegments(readers: Readers, sizes: readonly number[]): SegmentPlan {
  const segments = sizes.length;
  const segmentOf = new Int32Array(readers.length);
  const slots = sizes.flatMap((size, segment) => new Array<number>(size).fill(segment));
  strongComponents(readers)
    .flat()
    .forEach((cell, place) => {
      segmentOf[cell] = slots[place];
    });
  const sources = readers.map((): number[] => []);
  const readersIn = new Int32Array(readers.length * segments);
  const late = new Int32Array(readers.length);
  readers.forEach((list, cell) => {
    for (const reader of list) {
      sources[reader].push(cell);
      readersIn[cell * segments + segmentOf[reader]]++;
      if (segmentOf[reader] > segmentOf[cell]) late[cell]++;
    }
  });
  // Nearly a whole node for the first late reader, and a little more for each further one, to give the search a slope.
  const penalty = Float64Array.from({ length: readers.length + 1 }, (_, count) => (count === 0 ? 0 : 1 - 0.3 / count));
  let extended = late.filter((count) => count > 0).length;
  let work = 0;
  const setLate = (cell: number, count: number): number => {
    const change = penalty[count] - penalty[late[cell]];
    extended += Number(count > 0) - Number(late[cell] > 0);
    late[cell] = count;
    return change;
  };
  const move = (cell: number, to: number): number => {
    const from = segmentOf[cell];
    segmentOf[cell] = to;
    let own = 0;
    for (let segment = to + 1; segment < segments; segment++) own += readersIn[cell * segments + segment];
    let change = setLate(cell, own);
    for (const source of sources[cell]) {
      readersIn[source * segments + from]--;
      readersIn[source * segments + to]++;
      const step = Number(to > segmentOf[source]) - Number(from > segmentOf[source]);
      if (step !== 0) change += setLate(source, late[source] + step);
    }
    work += 4 + sources[cell].length;
    return change;
  };
  const random = new Random(1);
  let best = { extended, segmentOf: segmentOf.slice() };
  for (let moves = 0, progress = 0; progress < 1 && best.extended > 0; moves++) {
    progress = Math.max(work / WORK, moves / (MOVES_PER_CELL * readers.length));
    const [one, other] = [random.below(readers.length), random.below(readers.length)];
    const [from, to] = [segmentOf[one], segmentOf[other]];
    if (from === to) continue;
    const change = move(one, to) + move(other, from);
    if (change > 0 && random.fraction() >= Math.exp(-change / (0.02 + 0.3 * (1 - progress)))) {
      move(other, to);
      move(one, from);
    } else if (extended < best.extended) best = { extended, segmentOf: segmentOf.slice() };
  }
  const tooEarly = (cell: number) => readers[cell].some((reader) => best.segmentOf[reader] > best.segmentOf[cell]);
  return { segmentOf: best.segmentOf, extended: [...readers.keys()].filter(tooEarly) };
}

/** Tarjan's algorithm without recursion. A component comes after all those that it leads to. */
export function strongComponents(successors: Readers): number[][] {
  const order = new Int32Array(successors.length);
  const low = new Int32Array(successors.length);
  const nextEdge = new Int32Array(successors.length);
  const open: number[] = [];
  const components: number[][] = [];
  let visited = 0;
  for (let root = 0; root < successors.length; root++) {
    const path = order[root] === 0 ? [root] : [];
    while (path.length > 0) {
      const node = path[path.length - 1];
      if (order[node] === 0) {
        order[node] = low[node] = ++visited;
        open.push(node);
      }
      const next = successors[node][nextEdge[node]];
      if (next === undefined) {
        path.pop();
        if (low[node] < order[node]) continue;
        components.push(open.splice(open.lastIndexOf(node)).reverse());
        for (const member of components[components.length - 1]) low[member] = successors.length + 1;
      } else if (order[next] === 0) path.push(next);
      else {
        low[node] = Math.min(low[node], low[next]);
        nextEdge[node]++;
      }
    }
  }
  return components;
}
