/** The built-in stages, by name. Each is loaded only when it runs. */
export const catalogue = {
  atpg: () => import('./atpg.js'),
  command: () => import('./command.js'),
  compress: () => import('./compress.js'),
  drc: () => import('./drc.js'),
  equivalence: () => import('./equivalence.js'),
  export: () => import('./export.js'),
  'fault-sim': () => import('./fault-sim.js'),
  import: () => import('./import.js'),
  power: () => import('./power.js'),
  scan: () => import('./scan.js'),
  schedule: () => import('./schedule.js'),
  synthesize: () => import('./synthesize.js'),
  tap: () => import('./tap.js'),
  thermal: () => import('./thermal.js'),
  verify: () => import('./verify.js'),
};
