import { NetlistEditor } from '../netlist/editor.js';
import { type Cell, emptyNetlist, type Net, type Netlist, UNCONNECTED } from '../netlist/netlist.js';
import { findNeededUndriven, refuseLoops } from '../netlist/structure.js';
import { Wiring } from '../netlist/wiring.js';
import { UserError } from '../support/errors.js';

/** Collects a netlist from a format with one line per gate and one name space, as `.bench` and `.blif` are. */
export class FlatDesign {
  readonly editor: NetlistEditor;
  /** The line being read. */
  line = 1;
  private readonly nets = new Map<string, Net>();
  private readonly drivenOn: number[] = [0, 0];
  private readonly instanceLines: number[] = [];
  private readonly portLines: number[] = [];

  constructor(private readonly file: string) {
    this.editor = new NetlistEditor(emptyNetlist(file.replace(/^.*\/|\.\w+(\.gz)?$/gi, '') || 'design'));
  }

  fail(reason: string, hint?: string, line = this.line): UserError {
    return new UserError(reason, { at: { file: this.file, line }, hint });
  }

  net(name: string): Net {
    let net = this.nets.get(name);
    if (net === undefined) {
      net = this.editor.addNet(name);
      this.nets.set(name, net);
      this.drivenOn.push(0);
    }
    return net;
  }

  /** The net of this name, which must have no driver yet. */
  drive(name: string): Net {
    const net = this.net(name);
    if (this.drivenOn[net] > 0)
      throw this.fail(`${name} has two drivers: it is already defined on line ${this.drivenOn[net]}`);
    this.drivenOn[net] = this.line;
    return net;
  }

  addPort(name: string, direction: 'input' | 'output'): void {
    this.editor.addPort({ name, direction, net: direction === 'input' ? this.drive(name) : this.net(name) });
    this.portLines.push(this.line);
  }

  /** Adds a cell whose last pin drives `output`, after which it is named. */
  addCell(output: string, cell: Cell, inputs: Net[]): Net {
    const net = this.drive(output);
    inputs.push(net);
    this.editor.addInstance(output, cell, inputs);
    this.instanceLines.push(this.line);
    return net;
  }

  /** Gives flip-flops without a clock an implicit one, and checks the whole. */
  finish(allowLoops = false): Netlist {
    const { editor } = this;
    const { netlist } = editor;
    if (!netlist.ports.some(({ direction }) => direction === 'output')) throw this.fail('the design has no outputs');
    // A net may be an input and an output, or an output twice, but each port needs a name of its own.
    const names = new Set(netlist.ports.flatMap(({ name, direction }) => (direction === 'input' ? [name] : [])));
    const fresh = (wanted: string) => {
      let name = wanted;
      for (let suffix = 1; names.has(name) || this.nets.has(name); suffix++) name = `${wanted}_${suffix}`;
      return name;
    };
    netlist.ports.forEach((port, index) => {
      if (port.direction !== 'output') return;
      if (names.has(port.name)) port.name = fresh(`${port.name}_out${index}`);
      names.add(port.name);
    });
    let clock = UNCONNECTED;
    for (const { cell, nets } of netlist.instances) {
      if (!cell.storage || nets[0] !== UNCONNECTED) continue;
      if (clock === UNCONNECTED) {
        const name = fresh('clock');
        clock = editor.addPort({ name, direction: 'input', net: editor.addNet(name), implicit: true }).net;
      }
      nets[0] = clock;
    }
    const wiring = new Wiring(netlist);
    const undriven = findNeededUndriven(wiring);
    if (undriven) {
      const { net, reader } = undriven;
      const line = this.instanceLines[reader] ?? this.portLines[netlist.ports.findIndex((port) => port.net === net)];
      throw this.fail(`nothing drives ${netlist.nets[net]}`, 'Is the name misspelt, or the file cut short?', line);
    }
    if (!allowLoops) refuseLoops(wiring, (index) => ({ file: this.file, line: this.instanceLines[index] }));
    return netlist;
  }
}
