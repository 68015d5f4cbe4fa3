/** For the type checker alone: it fails if the code lacks what `api.d.ts` promises, or exports more. */

import type * as Declared from './api.js';
import type * as Built from './main.ts';

type Fits<Actual extends Promised, Promised> = Actual;

export type KeepsItsPromises = Fits<typeof Built, typeof Declared>;
export type ExportsNoMore = Fits<keyof typeof Built, keyof typeof Declared>;
