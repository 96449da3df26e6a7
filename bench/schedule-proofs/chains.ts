// These proofs share no code with the scheduler. A search that runs out of budget proves nothing.

const MOST_NODES = 300_000;

export const total = (values: readonly number[]) => values.reduce((sum, value) => sum + value, 0);

/** A length, at least `floor`, that the longest wrapper chain reaches however the scan chains share `width` wires. */
export function provenLongest(chains: readonly number[], width: number, floor = 0): number {
  const lengths = chains.toSorted((a, b) => b - a);
  const even = Math.ceil(total(lengths) / width);
  let low = Math.max(floor, even, lengths[0] ?? 0);
  if (mayFit(lengths, width, low)) return low;
  // Dealing each chain onto the shortest wire never ends above this.
  let high = even + lengths[0];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (mayFit(lengths, width, middle)) high = middle;
    else low = middle;
  }
  return high;
}

/** False only if the chains cannot fit. The short ones are many and seldom the obstacle, so they are also left out. */
function mayFit(lengths: number[], width: number, capacity: number): boolean {
  const answer = fits(lengths, width, capacity);
  if (answer !== undefined) return answer;
  return [16, 8, 4].every((share) => {
    const long = lengths.filter((length) => length * share > capacity);
    return long.length === lengths.length || fits(long, width, capacity) !== false;
  });
}

/** Fills one wire after another, each with the longest chain left and then until no other fits. */
function fits(lengths: number[], width: number, capacity: number): boolean | undefined {
  const sizes = [...new Set(lengths)];
  const left = sizes.map((size) => lengths.filter((length) => length === size).length);
  const tried = new Set<string>();
  let nodes = 0;
  const open = (wires: number, spare: number): boolean => {
    const first = left.findIndex((count) => count > 0);
    if (first < 0) return true;
    const state = `${wires} ${left}`;
    if (wires === 0 || tried.has(state)) return false;
    tried.add(state);
    const rest = sizes.flatMap((size, kind) => new Array<number>(left[kind]).fill(size));
    if (isCrowded(rest, wires, capacity)) return false;
    left[first]--;
    const found = fill(first, capacity - sizes[first], wires - 1, spare);
    left[first]++;
    return found;
  };
  const fill = (from: number, room: number, wires: number, spare: number): boolean => {
    if (++nodes > MOST_NODES) return true;
    for (let kind = from; kind < sizes.length; kind++) {
      if (left[kind] === 0 || sizes[kind] > room) continue;
      left[kind]--;
      const found = fill(kind, room - sizes[kind], wires, spare);
      left[kind]++;
      if (found) return true;
    }
    return room <= spare && sizes.every((size, kind) => left[kind] === 0 || size > room) && open(wires, spare - room);
  };
  const found = open(width, width * capacity - total(lengths));
  return nodes > MOST_NODES ? undefined : found;
}

/** Of the longest `k x wires + r` chains, some `r` wires hold `k + 1` each on average. */
function isCrowded(lengths: number[], wires: number, capacity: number): boolean {
  return lengths.some((_, last) => {
    const [k, r] = [Math.floor(last / wires), (last % wires) + 1];
    return total(lengths.slice(last + 1 - r * (k + 1), last + 1)) > r * capacity;
  });
}
