/** Evaluates a netlist cell by cell, sharing no code with the engines. `fault` is `{ location, stuckAt }`. */
export function step(netlist, inputs, state, fault) {
  const forced = (name, value) => (fault?.location === name ? fault.stuckAt : value);
  const drivers = new Map();
  for (const instance of netlist.instances) {
    for (const [pin, { direction }] of instance.cell.pins.entries()) {
      if (direction === 'output') drivers.set(instance.nets[pin], [instance, pin]);
    }
  }
  const values = new Map([
    [0, 0],
    [1, 1],
  ]);
  for (const { name, direction, net } of netlist.ports)
    if (direction === 'input') values.set(net, forced(name, inputs[name] ?? 0));
  const evaluate = (instance, expr) => {
    if (typeof expr === 'boolean') return Number(expr);
    if (expr === 'state') return state[instance.name];
    if (typeof expr === 'number')
      return forced(`${instance.name}/${instance.cell.pins[expr].name}`, netValue(instance.nets[expr]));
    const args = expr.args.map((arg) => evaluate(instance, arg));
    if (expr.op === 'not') return 1 - args[0];
    return args.reduce((a, b) => (expr.op === 'and' ? a & b : expr.op === 'or' ? a | b : a ^ b));
  };
  function netValue(net) {
    if (!values.has(net)) {
      const [instance, pin] = drivers.get(net);
      const { name, function: logic } = instance.cell.pins[pin];
      values.set(net, forced(`${instance.name}/${name}`, evaluate(instance, logic)));
    }
    return values.get(net);
  }
  const outputs = netlist.ports
    .filter(({ direction }) => direction === 'output')
    .map(({ name, net }) => [name, forced(name, netValue(net))]);
  const next = netlist.instances
    .filter(({ cell }) => cell.storage)
    .map((flop) => [flop.name, evaluate(flop, flop.cell.storage.data)]);
  return { outputs: Object.fromEntries(outputs), next: Object.fromEntries(next) };
}

/** Every assignment of 0 and 1 to the names. */
export function assignments(names) {
  return Array.from({ length: 2 ** names.length }, (_, bits) =>
    Object.fromEntries(names.map((name, place) => [name, (bits >> place) & 1])),
  );
}

export const inputNames = ({ ports }) =>
  ports.filter(({ direction, implicit }) => direction === 'input' && !implicit).map(({ name }) => name);
