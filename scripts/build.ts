import { buildSchemas } from './build-schemas.js';

await buildSchemas();
