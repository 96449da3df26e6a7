// Arrays pass between a kernel and `startKernel` in ../wasm.ts, in an order that both sides know.
import { reserve } from './storage';

declare function copyNext(to: usize, room: usize): void;
declare function giveBytes(from: usize, count: usize): void;

/** The host's next array, with room for this many items. */
export function given<T>(length: i32): StaticArray<T> {
  const array = reserve<T>(length);
  copyNext(changetype<usize>(array), (length as usize) * sizeof<T>());
  return array;
}

export function give<T>(array: StaticArray<T>, length: i32): void {
  giveBytes(changetype<usize>(array), (length as usize) * sizeof<T>());
}
