# A pipeline with a stage in TypeScript. main.ts runs it from a program: npx tsx main.ts
version: 1
name: library
extends: scan
vars: { sources: counter.v }
stages:
  flops:
    uses: ./count-cells.ts
    in: { netlist: $scan.netlist }
    with: { containing: dff }
    expect: { instances: ">= 4" }
