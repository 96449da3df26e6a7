# Checking sequences for a state table, the way back to the table, and a test for a design of shift registers.
version: 1
name: state-machine
stages:
  check:
    uses: checking-sequence
    in: { machine: turnstile.kiss2 }
  identify:
    uses: checking-sequence
    in: { observed: $check.sequence }
    expect: { states: 3 }
  counter:
    uses: checking-sequence
    in: { machine: turnstile.kiss2 }
    with: { method: counter-cycle }
  generator:
    uses: sequence-generator
    in: { sequence: $check.sequence }
  registers:
    uses: shift-register-test
    in: { netlist: serial.bench }
    expect: { unreachable: 0 }
